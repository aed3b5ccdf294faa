/* The pdte client: keys, encryption and decryption, with no heap and no global state.
 * docs/firmware.md says how to build it, and has the steps. */
#ifndef PDTE_H
#define PDTE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The header's version. The library's has to be the same. */
#define PDTE_VERSION "0.1.0"
const char *pdte_version(void);

#define PDTE_SECRET_BYTES 32
/* The workspace with which the client is fastest on the cards that this release plans, of up to this degree, which is
 * 8192 or 16384. pdte_card_info has the figures for one card. One of format version 1 takes `degree` words more. */
#define PDTE_WORKSPACE_WORDS(degree) ((degree) + (degree) / 16)

/* The most bytes of keys, of a query or of its response, unless pdte_client has another limit. */
#define PDTE_MESSAGE_LIMIT 256000000

/* ---- Failures ---- */

/* What a function returns. Later releases may add to these. */
typedef int32_t pdte_status;
#define PDTE_OK 0
#define PDTE_NULL_POINTER 1
#define PDTE_SHORT_BUFFER 2 /* pdte_error.needed has the length that it takes */
#define PDTE_BAD_ROW 3
#define PDTE_BAD_MESSAGE 4  /* a card or a response that is corrupted, cut off or insecure */
#define PDTE_WRONG_CARD 5
#define PDTE_WRONG_KEY 6
#define PDTE_STREAM_FAILED 7
#define PDTE_OVER_LIMIT 8   /* the card asks for a message above the limit. Nothing was written */
#define PDTE_WRONG_RESPONSE 9 /* it is stale, out of order or repeated, or one is missing */
#define PDTE_NO_ORIGIN 10   /* the card has shared keys, and pdte_client has no origin */
#define PDTE_NOT_FOUND 11   /* the card has no such feature, category or label */
#define PDTE_NOT_STARTED 12 /* a pdte_steps was not started for this, was moved, or is finished */

/* The details of a failure. A function that takes a pointer to one also takes NULL. */
typedef struct {
    size_t needed;
    char message[120]; /* ends in NUL, and holds no secret */
} pdte_error;

/* ---- The card ---- */

/* A card as the server sent it. It has to stay in place while it, or a text from it, is used. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
} pdte_card;

/* The length of the card that starts with these bytes. */
#define PDTE_CARD_HEAD_BYTES 10
pdte_status pdte_card_length(const uint8_t *start, size_t count, uint64_t *length, pdte_error *error);

#define PDTE_INTEGERS 0
#define PDTE_F32 1
#define PDTE_F64 2

typedef struct {
    uint64_t key_bytes;
    uint64_t query_bytes;    /* for one row */
    uint64_t response_bytes; /* for one row */
    size_t workspace_words;  /* with which the client is fastest */
    size_t features;
    size_t totals;  /* for each row */
    size_t classes; /* 0 for a regressor */
    size_t batch;   /* the most rows in a query */
    uint32_t type;  /* PDTE_INTEGERS, PDTE_F32 or PDTE_F64 */
    uint32_t bits;
    uint32_t shared_keys; /* the number of the set that it shares with other cards, or 0 */
    uint32_t degree;
    uint32_t format;            /* the version of its messages */
    uint32_t has_probabilities; /* 0 or 1 */
    uint32_t is_multi_label;    /* 1 if each output is a label that a row has or lacks */
    uint8_t id[16];             /* for a device that is to take only one card */
    size_t least_workspace_words;
    size_t outputs; /* a regressor's values, which may be fewer than its totals */
} pdte_card_info;

/* Checks a card, and with it the security of its parameters. So does every other function that is given one. */
pdte_status pdte_read_card(const pdte_card *card, pdte_card_info *info, pdte_error *error);

/* The sizes of a query for this many rows, and of its response. */
pdte_status pdte_message_bytes(const pdte_card *card, size_t rows, uint64_t *query, uint64_t *response,
                               pdte_error *error);

/* UTF-8 inside the card, with no NUL at its end. */
typedef struct {
    const char *bytes;
    size_t length;
} pdte_text;

/* What is done with a text that is none of a feature's categories. */
#define PDTE_UNLISTED_MISSING 0 /* it is refused, and the caller may send pdte_missing() in its place */
#define PDTE_UNLISTED_OTHER 1   /* it has the code after the last category's */
#define PDTE_UNLISTED_REFUSED 2 /* the model's own library would refuse the row */
#define PDTE_UNLISTED_REFUSED_WITH_MISSING 3 /* and a missing value too */
#define PDTE_UNLISTED_HASHED 4  /* it has its hash, with bit 31 set */

#define PDTE_DAYS 1
#define PDTE_SECONDS 2
#define PDTE_MILLISECONDS 3
#define PDTE_MICROSECONDS 4
#define PDTE_NANOSECONDS 5

typedef struct {
    pdte_text name;     /* NULL and 0 if the model names none */
    size_t categories;  /* 0 for a number, and for hashed text */
    uint32_t unlisted;
    uint32_t is_hashed; /* 1 if it is any text, as CatBoost's categories are */
    uint32_t date_unit; /* for a date, what its value counts from the start of 1970 in UTC, and otherwise 0 */
} pdte_feature;

pdte_status pdte_read_feature(const pdte_card *card, size_t feature, pdte_feature *info, pdte_error *error);
/* The place in a row of the feature with this name. */
pdte_status pdte_find_feature(const pdte_card *card, const char *name, size_t *feature, pdte_error *error);
/* The category that a feature's value `code` stands for. */
pdte_status pdte_read_category(const pdte_card *card, size_t feature, size_t code, pdte_text *name, pdte_error *error);
pdte_status pdte_read_label(const pdte_card *card, size_t class_index, pdte_text *label, pdte_error *error);

/* ---- Rows ---- */

/* A feature. Make it with a function for the card's type. A NaN is a missing value. */
typedef struct {
    uint64_t opaque[2];
} pdte_value;

pdte_value pdte_integer(uint64_t value);
pdte_value pdte_f32(float value); /* for a card of PDTE_F32 or of PDTE_F64 */
pdte_value pdte_f64(double value);
pdte_value pdte_i32(int32_t value); /* for any card */
pdte_value pdte_u32(uint32_t value); /* for any card */
pdte_value pdte_missing(void);      /* for a card of floats */

/* The value of a category, whether it is listed or hashed, in time that depends on the text. One that is not listed goes
 * by pdte_feature.unlisted. It is PDTE_NOT_FOUND where that gives it no code, or if it is a listed one but for its case,
 * spaces or a ".0". */
pdte_status pdte_category(const pdte_card *card, size_t feature, const char *text, pdte_value *value,
                          pdte_error *error);
/* CatBoost's hash of a text. */
pdte_status pdte_category_hash(const char *text, uint32_t *hash, pdte_error *error);

/* ---- The client ---- */

/* Takes the secret out of a file that `pdte keygen` wrote. */
pdte_status pdte_read_secret(const uint8_t *file, size_t length, uint8_t secret[PDTE_SECRET_BYTES], pdte_error *error);

/* Which response may come next. It is no secret. With all zeros, that is the first of any run. */
typedef struct {
    uint8_t opaque[21];
} pdte_awaited;

/* The caller fills this in, with zeros for what it does not name. No two of its buffers may overlap, or
 * overlap another argument. The workspace and the chunk may be uninitialised. */
typedef struct {
    pdte_card card;
    const uint8_t *secret; /* PDTE_SECRET_BYTES from a hardware generator */
    uint32_t *workspace;
    size_t workspace_words;
    uint8_t *chunk; /* for the calls with a callback, of any length but 0. No read or write is longer */
    size_t chunk_bytes;
    uint64_t message_limit; /* 0 for PDTE_MESSAGE_LIMIT */
    /* The server's name, such as "https://example.org", which gives each server an unrelated key. Shared keys
     * need it. With NULL, keep a secret for each server: two with one card would get the same key. */
    const char *origin;
    /* Encrypting and decrypting set it. Store it if a reset may come between a query and its response. */
    pdte_awaited awaited;
    /* Decrypting sets it where a response did not end in its checksum. The next then first passes over all bytes up to
     * the start of a message. */
    uint8_t is_astray;
} pdte_client;

/* How far the keys have been written. It is no secret, and all zeros at their start. Store it when the server
 * has a part, to go on from there after a reset. */
typedef struct {
    uint64_t offset;  /* the end of the last part */
    uint8_t hash[32]; /* the keys' SHA-256, once `offset` is pdte_card_info.key_bytes */
    uint8_t opaque[136];
} pdte_upload;

/* This fills the whole buffer from a cryptographic generator. If that fails, it should not return.
 * Bytes that repeat let the server see whether two queries hold the very same rows. */
typedef void (*pdte_random_fn)(void *context, uint8_t *buffer, size_t length);

/* ---- Messages in steps ----
 *
 * A pdte_steps starts as zeros. Start a message, call pdte_fill or pdte_take until pdte_is_done, and end with pdte_finish.
 * Each call does a bounded amount of work. Until then the pdte_steps, the client and all that they were given stay in
 * place, and unchanged by the caller. Starting another message on the same pdte_steps ends and wipes the first. */

typedef struct {
    uint64_t opaque[240 + 40 * sizeof(void *)];
} pdte_steps;

/* The keys from `offset` on. They are the same bytes every time. The hash needs every byte, so what lies between `upload`
 * and `offset` is computed too, and not given. For an `upload` beyond `offset`, that is all before it. */
pdte_status pdte_start_keys(pdte_steps *steps, pdte_client *client, const pdte_upload *upload, uint64_t offset,
                            pdte_error *error);

/* A query for one row, or for several end to end. `place` and `is_last` are as for pdte_encrypt_in_run: 0 and 1 for a
 * query alone. From now on the client awaits no earlier response, and from the query's first byte on its own. Only then
 * can a run's next query start. */
pdte_status pdte_start_query(pdte_steps *steps, pdte_client *client, const pdte_value *values, size_t count,
                             uint32_t place, int32_t is_last, pdte_random_fn random, void *context, pdte_error *error);

/* The next response. Each row's totals are written end to end, and mean nothing until pdte_finish has succeeded. */
pdte_status pdte_start_response(pdte_steps *steps, pdte_client *client, uint64_t *totals, size_t count,
                                pdte_error *error);

/* One step. It gives the bytes that it wrote to, or took from, the start of the frame: none while it works, and never
 * more than 1,024. pdte_fill may zero the rest. They give -1 for a NULL, or if the steps were not started for this. */
ptrdiff_t pdte_fill(pdte_steps *steps, uint8_t *frame, size_t length);
ptrdiff_t pdte_take(pdte_steps *steps, const uint8_t *frame, size_t length);

/* 0 while a message is under way and has a step left, and otherwise 1. */
int32_t pdte_is_done(pdte_steps *steps);
/* The bytes that keys or a query have yet to give, or that a response is sure to take. */
uint64_t pdte_remaining(pdte_steps *steps);
/* How far keys have come. */
pdte_status pdte_get_upload(pdte_steps *steps, pdte_upload *upload, pdte_error *error);

/* Ends a message, whole or not, and wipes the steps and the workspace. For a response it gives the verdict, and the
 * number of rows unless `rows` is NULL. */
pdte_status pdte_finish(pdte_steps *steps, size_t *rows, pdte_error *error);

/* ---- Whole messages, through callbacks ---- */

/* These give the number of bytes moved, which may be fewer than asked, or -1 for an error. A write that moves none is
 * made again, so it has to give -1 once its link is dead. A read gives 0 at the end of its stream. */
typedef ptrdiff_t (*pdte_write_fn)(void *context, const uint8_t *bytes, size_t length);
typedef ptrdiff_t (*pdte_read_fn)(void *context, uint8_t *buffer, size_t length);

/* Streams out the keys, which the server needs once. */
pdte_status pdte_write_keys(const pdte_client *client, pdte_write_fn write, void *context,
                            pdte_error *error);

/* Streams out `length` bytes of the keys from `start` on, as far as they go, and moves `upload` to their end. */
pdte_status pdte_write_key_part(const pdte_client *client, pdte_upload *upload, uint64_t start, uint64_t length,
                                pdte_write_fn write, void *context, pdte_error *error);

/* The SHA-256 of the keys, by which a server knows them. It computes them all, where a pdte_upload has it for nothing. */
pdte_status pdte_keys_hash(const pdte_client *client, uint8_t hash[32], pdte_error *error);

/* Streams out a query for one row, or for several end to end. Both callbacks get the context. From now on the
 * client awaits this query's response, and no earlier one. */
pdte_status pdte_encrypt(pdte_client *client, const pdte_value *values, size_t count,
                         pdte_random_fn random, pdte_write_fn write, void *context,
                         pdte_error *error);

/* The same for one of a run of queries, whose responses are then opened only in their order. `place` counts them
 * from 0, and `is_last` is 1 for the last. Any number may leave before the first response comes. */
pdte_status pdte_encrypt_in_run(pdte_client *client, const pdte_value *values, size_t count, uint32_t place,
                                int32_t is_last, pdte_random_fn random, pdte_write_fn write, void *context,
                                pdte_error *error);

/* Streams in a response, and writes each row's totals end to end. `rows` may be NULL. After a failure the stream is
 * ready for the next response, so the right one may still come. One that has lost bytes on a link with no frames takes
 * the start of the next with it. */
pdte_status pdte_decrypt(pdte_client *client, pdte_read_fn read, void *context,
                         uint64_t *totals, size_t count, size_t *rows, pdte_error *error);

/* Fails while a run's last response has not come. */
pdte_status pdte_finish_run(const pdte_client *client, pdte_error *error);

/* ---- The answer ---- */

typedef struct {
    double value;       /* a regressor's output `index`, or NaN */
    double probability; /* of class `index`, or NaN if the card has none */
    int64_t integer;    /* output `index` exactly, where is_integer is 1 */
    const char *label;  /* a classifier's label, inside the card and with no NUL, or NULL */
    size_t label_length;
    int32_t class_index; /* of that label, or -1 */
    int32_t is_integer;
} pdte_prediction;

/* Reads one row's totals. */
pdte_status pdte_predict(const pdte_card *card, const uint64_t *totals, size_t count, size_t index,
                         pdte_prediction *prediction, pdte_error *error);

#ifdef __cplusplus
}
#endif

#endif
