// SPDX-License-Identifier: GPL-2.0
/* From Snabb's braces and semicolons to the groups and leaves of a tree. */
#include "yang_read.h"

enum frd_lexing {
	FRD_LEX_WORDS,
	FRD_LEX_SLASH,		/* may start a comment */
	FRD_LEX_LINE_COMMENT,
	FRD_LEX_COMMENT,
	FRD_LEX_STAR,		/* may end one */
	FRD_LEX_COMMENT_SLASH,	/* may start another inside it */
	FRD_LEX_QUOTED,
	FRD_LEX_ESCAPE,
};

/**
 * struct frd_braces - a file being read, a byte at a time
 * @tree: where its statements go
 * @state: what the next byte is part of
 * @quote: the one that will end the string
 * @line: the line being read; the tree has that of the statement's start
 * @comment_line: where the latest comment opened
 * @named: the name has ended, and @value is being read
 * @valued: the value has ended too
 * @joining: a + has come after it, so another string may follow
 * @name_len: bytes in @name
 * @value_len: bytes in @value; FRD_TOKEN_SIZE if there were too many
 * @name: the statement's first word
 * @value: its second
 */
struct frd_braces {
	struct frd_tree tree;
	enum frd_lexing state;
	char quote;
	u32 line, comment_line;
	bool named, valued, joining;
	size_t name_len, value_len;
	char name[FRD_TOKEN_SIZE], value[FRD_TOKEN_SIZE + 1];
};

static void frd_braces_unterminated(struct frd_braces *b)
{
	b->name[b->name_len] = '\0';
	frd_file_stop(b->tree.draft, b->tree.line,
		      "%s is not terminated; expected a ; after its value", frd_quote(b->name).s);
}

static __always_inline void frd_braces_keep(struct frd_braces *b, char c)
{
	if (b->valued)
		frd_braces_unterminated(b);
	if (!b->name_len)
		b->tree.line = b->line;
	if (!b->named && b->name_len < sizeof(b->name) - 1)
		b->name[b->name_len++] = c;
	else if (b->named && b->value_len < FRD_TOKEN_SIZE)
		b->value[b->value_len++] = c;
}

static void frd_braces_blank(struct frd_braces *b)
{
	b->named = b->name_len;
	b->valued |= b->value_len && !b->joining;
}

/* Snabb reads a number with a leading 0 as octal, as far as its digits are octal. */
static void frd_braces_leaf(struct frd_braces *b)
{
	struct frd_field *leaf = frd_tree_leaf(&b->tree, b->name, b->value, b->value_len);
	char *text = leaf ? leaf->text : NULL;

	if (!text || *text != '0' || strchr("x.", text[1]) || strchr(text, ':'))
		return;
	if (text[strspn(text, "01234567")])
		frd_field_refuse(b->tree.draft, leaf,
				 "octal digits, since Snabb reads a leading 0 as octal");
	else
		sprintf(text, "%llu", strtoull(text, NULL, 8));
}

/* @c is a brace or a semicolon. */
static void frd_braces_end(struct frd_braces *b, char c)
{
	struct frd_tree *tree = &b->tree;

	b->name[b->name_len] = '\0';
	if ((c == '}' && b->name_len) || (c == '{' && b->value_len && !tree->skipped))
		frd_braces_unterminated(b);
	else if (c == '}' && !tree->depth && !tree->skipped)
		frd_file_stop(tree->draft, b->line, "this } closes nothing; remove it");
	else if (c == '}')
		frd_tree_leave(tree);
	else if (c == '{' && !b->name_len)
		frd_file_stop(tree->draft, b->line, "this { has no name; expected one before it");
	else if (c == '{')
		frd_tree_enter(tree, b->name);
	else if (b->name_len)
		frd_braces_leaf(b);
	b->named = false;
	b->valued = false;
	b->joining = false;
	b->name_len = 0;
	b->value_len = 0;
}

static enum frd_lexing frd_braces_word(struct frd_braces *b, char c)
{
	switch (c) {
	case '/':
		return FRD_LEX_SLASH;
	case '#':
		return FRD_LEX_LINE_COMMENT;
	case '"':
	case '\'':
		if (b->valued || (b->value_len && !b->joining))
			frd_braces_unterminated(b);
		b->quote = c;
		return FRD_LEX_QUOTED;
	case '{':
	case '}':
	case ';':
		frd_braces_end(b, c);
		break;
	case ' ':
	case '\t':
	case '\n':
		frd_braces_blank(b);
		break;
	default:
		if (c == '+' && b->valued) {
			b->valued = false;
			b->joining = true;
			break;
		}
		b->valued |= b->joining;
		frd_braces_keep(b, c);
	}
	return FRD_LEX_WORDS;
}

static enum frd_lexing frd_braces_step(struct frd_braces *b, char c)
{
	switch (b->state) {
	case FRD_LEX_WORDS:
		break;
	case FRD_LEX_SLASH:
		b->comment_line = b->line;
		if (c == '/' || c == '*')
			return c == '/' ? FRD_LEX_LINE_COMMENT : FRD_LEX_COMMENT;
		frd_braces_keep(b, '/');
		break;
	case FRD_LEX_LINE_COMMENT:
		if (c != '\n')
			return FRD_LEX_LINE_COMMENT;
		break;
	case FRD_LEX_COMMENT:
	case FRD_LEX_STAR:
	case FRD_LEX_COMMENT_SLASH:
		if (b->state == FRD_LEX_STAR && c == '/')
			return frd_braces_word(b, ' ');
		if (b->state == FRD_LEX_COMMENT_SLASH && c == '*' && b->line != b->comment_line)
			frd_file_stop(b->tree.draft, b->comment_line, FRD_COMMENT_IN_COMMENT,
				      b->line);
		return c == '*' ? FRD_LEX_STAR : c == '/' ? FRD_LEX_COMMENT_SLASH : FRD_LEX_COMMENT;
	case FRD_LEX_QUOTED:
		if (c == b->quote) {
			b->valued = b->named;
			b->joining = false;
			return FRD_LEX_WORDS;
		}
		if (c == '\\' && b->quote == '"')
			return FRD_LEX_ESCAPE;
		frd_braces_keep(b, c);
		return FRD_LEX_QUOTED;
	case FRD_LEX_ESCAPE:
		if (c != '"' && c != '\\')
			frd_braces_keep(b, '\\');
		frd_braces_keep(b, c);
		return FRD_LEX_QUOTED;
	}
	return frd_braces_word(b, c);
}

void frd_tree_read_braces(struct frd_draft *draft, struct frd_reader *reader,
			  const struct frd_node *model)
{
	struct frd_braces b = { .tree = { .draft = draft, .model = model, .may_repeat = true } };
	struct frd_chunk chunk;

	while (frd_file_chunk(draft, reader, &chunk, &b.line))
		for (size_t i = 0; i < chunk.len && !draft->aborted; i++)
			b.state = frd_braces_step(&b, chunk.text[i]);
	if (draft->aborted)
		return;
	b.state = frd_braces_step(&b, '\n');
	if (b.state == FRD_LEX_QUOTED)
		frd_file_stop(draft, b.tree.line, "a quote is not closed; add the closing one");
	else if (b.state != FRD_LEX_WORDS || b.name_len || b.tree.depth || b.tree.skipped)
		frd_file_stop(draft, b.line,
			      "the file ends inside a statement or comment; is it truncated?");
}
