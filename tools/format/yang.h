/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Data in a YANG model, whatever its syntax, as it streams past. Only the latest
 * value of each leaf is held, and a group is acted on when it ends, so members
 * may come in any order.
 */
#ifndef FRD_YANG_H
#define FRD_YANG_H

#include "field.h"

#define FRD_NODES_MAX	80
#define FRD_DEPTH_MAX	16
#define FRD_TOKEN_SIZE	128

enum frd_node_kind {
	FRD_NODE_LEAF,
	FRD_NODE_GROUP,
	FRD_NODE_LIST,	/* a group that may repeat */
	FRD_NODE_ALIAS,	/* stands for the node @same */
	FRD_NODE_WARN,	/* skipped with a warning, which ends in any @advice */
	FRD_NODE_SKIP,	/* skipped: a name or a statistic, and no setting */
};

struct frd_tree;

/*
 * A model is an array of these. The root is first, a node is followed by all
 * that is @in it, and a nameless one ends it. An unknown member of an @open
 * group is only warned of, unless it is one letter from a known one. Elsewhere it
 * is an error, since a mistyped name would lose a table or change its ports.
 *
 * A root that is @plain is JSON but no YANG data: no other module adds members,
 * and null leaves out a node that is @nullable. In JSON the root has an @end too.
 */
struct frd_node {
	const char *name;
	u8 in;
	enum frd_node_kind kind;
	void (*end)(struct frd_tree *tree);
	const char *advice;
	u8 same;
	bool open, plain, nullable;
};

/**
 * struct frd_tree - a place in the data; all zero at first, but for the first four
 * @draft: where statements and problems go
 * @model: the nodes
 * @json: other modules may add members
 * @may_repeat: a list may come again, as its next entry
 * @line: the line being read
 * @depth: groups entered; the root is not counted
 * @skipped: groups entered within one that is skipped
 * @instances: for the model to count the devices that it has met
 * @path: the node at each depth
 * @counts: how often each node has come
 * @fields: each node's line, or 0 if it has not come, and a leaf's value
 * @texts: room for those values
 */
struct frd_tree {
	struct frd_draft *draft;
	const struct frd_node *model;
	bool json, may_repeat;
	u32 line, depth, skipped, instances;
	u8 path[FRD_DEPTH_MAX];
	u32 counts[FRD_NODES_MAX];
	struct frd_field fields[FRD_NODES_MAX];
	char texts[FRD_NODES_MAX][FRD_TOKEN_SIZE];
};

/* Copies @len bytes into FRD_TOKEN_SIZE. A longer token gets "...", so fails to parse. */
void frd_token_copy(char *to, const char *from, size_t len);

void frd_tree_enter(struct frd_tree *tree, const char *name);
void frd_tree_leave(struct frd_tree *tree);

/* Returns the leaf's field, or NULL if it is skipped. */
struct frd_field *frd_tree_leaf(struct frd_tree *tree, const char *name, const char *value,
				size_t len);

bool frd_tree_allows_null(const struct frd_tree *tree, const char *name);

/* A JSON array with no items. It must not stand for a leaf or a group, which would default. */
void frd_tree_empty_list(struct frd_tree *tree, const char *name);

/* @leaves has the node for each column. The second adds the group that is ending as a binding. */
void frd_tree_columns(const struct frd_tree *tree, const u8 leaves[FRD_COLUMNS],
		      struct frd_field fields[FRD_COLUMNS]);
void frd_tree_binding(struct frd_tree *tree, const u8 leaves[FRD_COLUMNS]);

/* Warns that a leaf, if it is there, does not carry over. */
void frd_tree_warn_omitted(struct frd_tree *tree, u8 node, const char *advice);

#endif
