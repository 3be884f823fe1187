/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_FUZZ_H
#define FRD_FUZZ_H

#include "format/format.h"

/* What libFuzzer calls. */
int choose_target(int *argc, char ***argv) __asm__("LLVMFuzzerInitialize");
int run_target(const u8 *data, size_t size) __asm__("LLVMFuzzerTestOneInput");

/* Ends the run, and so has libFuzzer keep the input. */
__printf(1, 2)
void broken(const char *format, ...);

#define require(ok, ...) ((ok) ? (void)0 : broken(__VA_ARGS__))

/* A copy that ends in a zero, for the caller to free. */
char *string_of(const u8 *data, size_t size);

/* It must say something, in UTF-8 that cannot command a terminal. */
void require_printable(const char *message);

/* Saves a valid draft in each format that can hold it, and requires it to load as the same. */
void require_round_trips(const struct frd_draft *draft);

/* The targets. */
void fuzz_conf(const u8 *data, size_t size);
void fuzz_csv(const u8 *data, size_t size);
void fuzz_json(const u8 *data, size_t size);
void fuzz_snabb(const u8 *data, size_t size);
void fuzz_jool(const u8 *data, size_t size);
void fuzz_tayga(const u8 *data, size_t size);
void fuzz_uci(const u8 *data, size_t size);
void fuzz_detect(const u8 *data, size_t size);
void fuzz_words(const u8 *data, size_t size);
void fuzz_address(const u8 *data, size_t size);
void fuzz_dhcp(const u8 *data, size_t size);
void fuzz_dhcp4o6(const u8 *data, size_t size);
void fuzz_odhcp6c(const u8 *data, size_t size);
void fuzz_reply(const u8 *data, size_t size);
void fuzz_dns(const u8 *data, size_t size);
void fuzz_ra(const u8 *data, size_t size);
void fuzz_kea_map(const u8 *data, size_t size);
void fuzz_kea_leases(const u8 *data, size_t size);
void fuzz_sessions(const u8 *data, size_t size);

#endif
