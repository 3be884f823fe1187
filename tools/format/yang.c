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

static void frd_tree_unknown(struct frd_tree *tree, u8 group, const char *name)
{
	const struct frd_node *model = tree->model;
	struct frd_guess guess = { .word = name };
	const char *first = NULL;

	/* RFC 7951 puts a colon in what another module adds, and RFC 7952 an @ before notes. */
	if (model[group].open || strchr(name, ':') || *name == '@') {
		frd_tree_warn(tree, tree->line, group, frd_quote(name).s, NULL);
		return;
	}
	for (u8 id = group + 1; frd_within(model, id, group); id++) {
		if (model[id].in == group)
			frd_guess_try(&guess, model[id].name);
		first = first ?: model[id].name;
	}
	frd_draft_note(tree->draft, tree->line, 0, "%s has no member %s; %s %s%s",
		       model[group].name, frd_quote(name).s,
		       guess.best ? "did you mean" : "expected one such as", guess.best ?: first,
		       guess.best ? "?" : "");
}

/* The node that a member is, or -1 if it is to be skipped. */
static int frd_tree_find(struct frd_tree *tree, const char *name, bool leaf)
{
	const struct frd_node *model = tree->model;
	u8 group = tree->path[tree->depth], found = 0;

	for (u8 id = group + 1; frd_within(model, id, group); id++)
		if (!found && model[id].in == group && frd_word_is(name, model[id].name))
			found = id;
	if (!found)
		frd_tree_unknown(tree, group, name);
	else if (model[found].kind == FRD_NODE_WARN)
		frd_tree_warn(tree, tree->line, group, model[found].name, model[found].advice);
	if (!found || model[found].kind >= FRD_NODE_WARN)
		return -1;
	if (model[found].kind == FRD_NODE_ALIAS)
		found = model[found].same;

	if (leaf ? model[found].kind != FRD_NODE_LEAF : model[found].kind == FRD_NODE_LEAF)
		frd_draft_note(tree->draft, tree->line, 0, "%s cannot be %s; expected %s", name,
			       leaf ? "one value" : "a group",
			       leaf ? "members in braces" : "one value");
	else if (tree->fields[found].line && model[found].kind != FRD_NODE_LIST)
		frd_draft_note(tree->draft, tree->line, tree->fields[found].line,
			       "%s was already given (line %u); remove one of the two", name,
			       tree->fields[found].line);
	else
		return found;
	return -1;
}

void frd_tree_enter(struct frd_tree *tree, const char *name)
{
	int group = tree->skipped ? -1 : frd_tree_find(tree, name, false);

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

void frd_tree_leaf(struct frd_tree *tree, const char *name, const char *value, size_t len)
{
	int leaf = tree->skipped ? -1 : frd_tree_find(tree, name, true);

	if (leaf < 0)
		return;
	frd_token_copy(tree->texts[leaf], value, len);
	tree->fields[leaf].text = frd_trim(tree->texts[leaf]);
	tree->fields[leaf].line = tree->line;
}

void frd_tree_binding(struct frd_tree *tree, const u8 leaves[FRD_COLUMNS])
{
	struct frd_field fields[FRD_COLUMNS];

	/* A column that the model lacks is the root's, which has no value. */
	for (enum frd_column i = 0; i < FRD_COLUMNS; i++)
		fields[i] = tree->fields[leaves[i]];
	frd_fields_binding(tree->draft, fields, tree->fields[tree->path[tree->depth]].line);
}
