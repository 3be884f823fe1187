// SPDX-License-Identifier: GPL-2.0
/* From JSON, as yajl streams it, to the groups and leaves of a tree. */
#include <yajl/yajl_parse.h>

#include "yang_read.h"

#define FRD_JSON_DEPTH_MAX	64
/* yajl holds an unfinished token whole, and scans it again with each chunk. */
#define FRD_JSON_TOKEN_MAX	(64 << 10)

/**
 * struct frd_json - a document being read
 * @tree: where its members go
 * @modules: prefixes to drop from names
 * @depth: objects and arrays that are open
 * @pending: bytes, other than those of empty lines, since the last token
 * @comment_line: where a comment seems to have opened since then, or 0
 * @named: the latest name has had no value or item yet
 * @arrays: whether an array is open at each depth
 * @names: the latest name at each depth; an array's items have the array's
 */
struct frd_json {
	struct frd_tree tree;
	const char *const *modules;
	u32 depth;
	size_t pending;
	u32 comment_line;
	bool named, arrays[FRD_JSON_DEPTH_MAX + 1];
	char names[FRD_JSON_DEPTH_MAX + 1][FRD_TOKEN_SIZE];
};

/* A callback returns 0 to stop. */
static int frd_on_token(struct frd_json *json)
{
	json->pending = 0;
	json->comment_line = 0;
	return json->depth ||
	       !frd_file_stop(json->tree.draft, json->tree.line,
			      "the JSON is not an object; expected RFC 8676 data in braces");
}

static int frd_on_null(void *data)
{
	struct frd_json *json = data;
	const char *name = json->names[json->depth];
	bool foreign = json->tree.skipped || strchr(name, ':');

	if (frd_tree_allows_null(&json->tree, name)) {
		json->named = false;
		return frd_on_token(json);
	}
	/* RFC 7951 has null only as [null], for a type that these models do not use. */
	if (json->depth && !(json->arrays[json->depth] && foreign))
		return !frd_file_stop(json->tree.draft, json->tree.line,
				      "%s is missing its value, which cannot be null; give it one, or leave it out",
				      frd_word_text(name).s);
	return frd_on_token(json);
}

static int frd_on_value(void *data, const char *text, size_t len)
{
	struct frd_json *json = data;

	if (json->depth)
		frd_tree_leaf(&json->tree, json->names[json->depth], text, len);
	json->named = false;
	return frd_on_token(json);
}

static int frd_on_bool(void *data, int value)
{
	const char *word = value ? "true" : "false";

	return frd_on_value(data, word, strlen(word));
}

static int frd_on_string(void *data, const unsigned char *text, size_t len)
{
	return frd_on_value(data, (const char *)text, len);
}

static int frd_on_name(void *data, const unsigned char *text, size_t len)
{
	const char *name = (const char *)text, *colon = memchr(name, ':', len);
	struct frd_json *json = data;
	size_t skip = 0;

	for (const char *const *module = json->modules; colon && *module; module++)
		if (name + strlen(*module) == colon && !strncasecmp(name, *module, colon - name))
			skip = colon - name + 1;
	frd_token_copy(json->names[json->depth], name + skip, len - skip);
	json->named = true;
	return frd_on_token(json);
}

static int frd_json_descend(struct frd_json *json, bool array)
{
	if (json->depth == FRD_JSON_DEPTH_MAX)
		return !frd_file_stop(json->tree.draft, json->tree.line,
				      "the JSON is nested too deeply; expected at most 64 levels");
	json->arrays[++json->depth] = array;
	memcpy(json->names[json->depth], json->names[json->depth - 1], FRD_TOKEN_SIZE);
	return frd_on_token(json);
}

static int frd_on_array(void *data)
{
	return frd_on_token(data) && frd_json_descend(data, true);
}

static int frd_on_array_end(void *data)
{
	struct frd_json *json = data;

	json->tree.may_repeat = false;
	if (json->named)
		frd_tree_empty_list(&json->tree, json->names[json->depth]);
	json->named = false;
	json->depth--;
	return 1;
}

static int frd_on_object(void *data)
{
	struct frd_json *json = data;

	json->tree.may_repeat = !json->named;
	json->named = false;
	if (json->depth)
		frd_tree_enter(&json->tree, json->names[json->depth]);
	return frd_json_descend(json, false);
}

static int frd_on_object_end(void *data)
{
	struct frd_json *json = data;

	if (--json->depth)
		frd_tree_leave(&json->tree);
	else if (json->tree.model->end)
		json->tree.model->end(&json->tree);
	return 1;
}

static const yajl_callbacks frd_json_callbacks = {
	.yajl_null = frd_on_null,
	.yajl_boolean = frd_on_bool,
	.yajl_number = frd_on_value,
	.yajl_string = frd_on_string,
	.yajl_start_map = frd_on_object,
	.yajl_map_key = frd_on_name,
	.yajl_end_map = frd_on_object_end,
	.yajl_start_array = frd_on_array,
	.yajl_end_array = frd_on_array_end,
};

/* In some code pages a character's second byte can be a backslash. */
static bool frd_is_utf8(const struct frd_chunk *chunk)
{
	unsigned int len = 1;
	u32 code;

	for (size_t at = 0; len && at < chunk->len; at += len)
		len = frd_utf8_decode(chunk->text + at, &code);
	return len;
}

/* Quotes the text too, since the line may be the whole file. */
static void frd_json_refuse(struct frd_json *json, yajl_handle parser,
			    const struct frd_chunk *chunk)
{
	unsigned char *error = yajl_get_error(parser, 0, NULL, 0);
	char *reason = error ? (char *)error : (char[]){ "" }, near[FRD_TOKEN_SIZE];
	size_t at = yajl_get_bytes_consumed(parser), len;

	at = at > 24 && at <= chunk->len ? at - 24 : 0;
	while (at && (chunk->text[at] & 0xc0) == 0x80)
		at--;
	len = chunk->len - at;
	frd_token_copy(near, chunk->text + at, len < 48 ? len : 48);
	reason = frd_trim(strchr(reason, ':') ? strchr(reason, ':') + 1 : reason);
	frd_file_stop(json->tree.draft, json->tree.line, "this is not JSON near %s: %s%s",
		      frd_quote(frd_trim(near)).s, reason,
		      frd_is_utf8(chunk) ? "" : " (the line is not in UTF-8)");
	yajl_free_error(parser, error);
}

/*
 * yajl does not report comments. Returns where one seems to be open after @chunk, given where
 * one was before it. A mark in a string is forgotten at the next token.
 */
static u32 frd_json_comments(struct frd_json *json, const struct frd_chunk *chunk, u32 open)
{
	const char *at = chunk->text, *end = at + chunk->len;

	for (; (at = memchr(at, '*', end - at)); at++) {
		bool opens = at > chunk->text && at[-1] == '/';

		if (at + 1 < end && at[1] == '/')
			open = 0;
		else if (opens && open && open != json->tree.line)
			frd_file_stop(json->tree.draft, open, FRD_COMMENT_IN_COMMENT,
				      json->tree.line);
		else if (opens && (at == chunk->text + 1 || strchr(" \t,[]{}", at[-2])))
			open = json->tree.line;
	}
	return open;
}

void frd_tree_read_json(struct frd_draft *draft, struct frd_reader *reader,
			const struct frd_node *model, const char *const *modules)
{
	struct frd_json json = {
		.tree = { .draft = draft, .model = model, .json = !model->plain },
		.modules = modules
	};
	yajl_handle parser = yajl_alloc(&frd_json_callbacks, NULL, &json);
	struct frd_chunk chunk;

	if (!parser) {
		frd_file_stop(draft, 0, "out of memory");
		return;
	}
	yajl_config(parser, yajl_allow_comments, 1);
	/* A name or a comment in a code page does no harm, and every value used is ASCII. */
	yajl_config(parser, yajl_dont_validate_strings, 1);
	while (frd_file_chunk(draft, reader, &chunk, &json.tree.line)) {
		u32 open = frd_json_comments(&json, &chunk, json.comment_line);

		json.pending += chunk.len - 1;
		if (yajl_parse(parser, (u8 *)chunk.text, chunk.len) == yajl_status_error)
			frd_json_refuse(&json, parser, &chunk);
		else if (json.pending > FRD_JSON_TOKEN_MAX)
			frd_file_stop(draft, json.tree.line,
				      "a string or comment is too long; expected at most 64 KiB");
		if (open == json.tree.line || !open)
			json.comment_line = open;
	}
	if (!draft->aborted && json.tree.line && yajl_complete_parse(parser) == yajl_status_error)
		frd_file_stop(draft, json.tree.line,
			      "the file ends before the JSON does; is it truncated?");
	yajl_free(parser);
}
