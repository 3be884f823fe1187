// SPDX-License-Identifier: GPL-2.0
#include "yang.h"

/* Whether @id is inside @group, given that every node between them is. */
static bool frd_within(const struct frd_node *model, u8 id, u8 group)
{
	return model[id].name && model[id].in >= group;
}

void frd_token_copy(char *to, const char *from, size_t len)
{
	if (len < FRD_TOKEN_SIZE && !memchr(from, '\0', len))
		*(char *)mempcpy(to, from, len) = '\0';
	else
		sprintf(to, "%.*s...", (int)(len < FRD_TOKEN_SIZE / 2 ? len : FRD_TOKEN_SIZE / 2),
			from);
}

static void frd_tree_warn(struct frd_tree *tree, u32 line, u8 group, const char *name,
			  const char *advice)
{
	frd_file_warn(tree->draft, line, "%s%s%s does not carry over%s%s", name,
		      group ? " in " : "", group ? tree->model[group].name : "",
		      advice ? "; " : "", advice ?: "");
}

void frd_tree_warn_omitted(struct frd_tree *tree, u8 node, const char *advice)
{
	if (tree->fields[node].line)
		frd_tree_warn(tree, tree->fields[node].line, tree->model[node].in,
			      tree->model[node].name, advice);
}

static u8 frd_tree_member(const struct frd_node *model, u8 group, const char *name)
{
	for (u8 id = group + 1; frd_within(model, id, group); id++)
		if (model[id].in == group && frd_word_is(name, model[id].name))
			return id;
	return 0;
}

static void frd_tree_unknown(struct frd_tree *tree, u8 group, const char *name,
			     enum frd_node_kind shape)
{
	/* RFC 7951 puts a colon in what another module adds, and RFC 7952 an @ before notes. */
	const char *mark = !tree->json ? NULL : strrchr(name, ':') ?: *name == '@' ? name : NULL;
	const struct frd_node *model = tree->model;
	u8 same = mark ? frd_tree_member(model, group, mark + 1) : 0;
	struct frd_guess guess = { .word = same ? mark + 1 : name };
	bool harmless = model[group].open || mark;
	const char *first = NULL;

	for (u8 id = group + 1; frd_within(model, id, group); id++) {
		if (model[id].in == group && (!harmless || model[id].kind < FRD_NODE_WARN))
			frd_guess_try(&guess, model[id].name);
		first = first ?: model[id].name;
	}
	/* Apart from a leaf's notes, what is nearly a known name is more likely that name. */
	if (*name == '@' && same && model[same].kind == FRD_NODE_LEAF && shape != FRD_NODE_LEAF)
		guess.best = NULL;
	if (harmless && (!guess.best || guess.distance > 1))
		frd_tree_warn(tree, tree->line, group, frd_quote(name).s, NULL);
	else
		frd_draft_note(tree->draft, tree->line, 0, "%s has no member %s; %s %s%s",
			       model[group].name, frd_quote(name).s,
			       guess.best ? "did you mean" : "expected one such as",
			       guess.best ?: first, guess.best ? "?" : "");
}

/* The node that a member is, or -1 if it is to be skipped. It came as a leaf, group or list. */
static int frd_tree_find(struct frd_tree *tree, const char *name, enum frd_node_kind shape)
{
	static const char *const shapes[] = {
		[FRD_NODE_LEAF] = "one value",
		[FRD_NODE_GROUP] = "a group",
		[FRD_NODE_LIST] = "a list",
	};
	const struct frd_node *model = tree->model;
	u8 group = tree->path[tree->depth], found = frd_tree_member(model, group, name);
	enum frd_node_kind kind;

	if (!found) {
		frd_tree_unknown(tree, group, name, shape);
	} else if (model[found].kind == FRD_NODE_WARN) {
		tree->fields[found].line = tree->line;
		frd_tree_warn_omitted(tree, found, model[found].advice);
	}
	if (!found || model[found].kind >= FRD_NODE_WARN)
		return -1;
	if (model[found].kind == FRD_NODE_ALIAS)
		found = model[found].same;
	kind = model[found].kind;

	if (shape != kind && (shape != FRD_NODE_GROUP || kind != FRD_NODE_LIST))
		frd_draft_note(tree->draft, tree->line, 0, "%s cannot be %s; expected %s", name,
			       shapes[shape],
			       kind == FRD_NODE_LEAF ? "one value" : "members in braces");
	else if (tree->fields[found].line && (kind != FRD_NODE_LIST || !tree->may_repeat))
		frd_draft_note(tree->draft, tree->line, tree->fields[found].line,
			       "%s was already given (line %u); remove one of the two", name,
			       tree->fields[found].line);
	else
		return found;
	return -1;
}

bool frd_tree_allows_null(const struct frd_tree *tree, const char *name)
{
	const struct frd_node *model = tree->model;
	const struct frd_node *node = &model[frd_tree_member(model, tree->path[tree->depth], name)];

	return model->plain && (tree->skipped || node->nullable || node->kind == FRD_NODE_SKIP);
}

void frd_tree_empty_list(struct frd_tree *tree, const char *name)
{
	int list = tree->skipped ? -1 : frd_tree_find(tree, name, FRD_NODE_LIST);

	if (list >= 0)
		tree->fields[list].line = tree->line;
}

void frd_tree_enter(struct frd_tree *tree, const char *name)
{
	int group = tree->skipped ? -1 : frd_tree_find(tree, name, FRD_NODE_GROUP);

	if (group < 0) {
		tree->skipped++;
		return;
	}
	/* No model is deeper than @path, as an alias of the root cannot come twice. */
	tree->path[++tree->depth] = group;
	tree->fields[group].line = tree->line;
	tree->counts[group]++;
	for (u8 id = group + 1; frd_within(tree->model, id, group); id++)
		tree->fields[id] = (struct frd_field){ .name = tree->model[id].name };
	if (tree->model[group].kind == FRD_NODE_LIST) {
		tree->draft->item = tree->model[group].name;
		tree->draft->item_number = tree->counts[group];
	}
}

void frd_tree_leave(struct frd_tree *tree)
{
	const struct frd_node *group = &tree->model[tree->path[tree->depth]];

	if (tree->skipped) {
		tree->skipped--;
		return;
	}
	if (group->end)
		group->end(tree);
	if (group->kind == FRD_NODE_LIST)
		tree->draft->item = NULL;
	tree->depth--;
}

struct frd_field *frd_tree_leaf(struct frd_tree *tree, const char *name, const char *value,
				size_t len)
{
	int leaf = tree->skipped ? -1 : frd_tree_find(tree, name, FRD_NODE_LEAF);

	if (leaf < 0)
		return NULL;
	frd_token_copy(tree->texts[leaf], value, len);
	tree->fields[leaf].text = frd_trim(tree->texts[leaf]);
	tree->fields[leaf].line = tree->line;
	return &tree->fields[leaf];
}

void frd_tree_columns(const struct frd_tree *tree, const u8 leaves[FRD_COLUMNS],
		      struct frd_field fields[FRD_COLUMNS])
{
	/* A column that the model lacks is the root's, which has no value. */
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++)
		fields[i] = tree->fields[leaves[i]];
}

void frd_tree_binding(struct frd_tree *tree, const u8 leaves[FRD_COLUMNS])
{
	struct frd_field fields[FRD_COLUMNS];

	frd_tree_columns(tree, leaves, fields);
	frd_fields_binding(tree->draft, fields, tree->fields[tree->path[tree->depth]].line);
}
