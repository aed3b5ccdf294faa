/* The pdte client: keys, encryption and decryption, with no heap and no global state.
 * Link libpdte.a. docs/firmware.md has the steps. */
#ifndef PDTE_H
#define PDTE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PDTE_SECRET_BYTES 32
/* The workspace for the cards that this release plans, of up to this degree, which is 8192 or 16384.
 * pdte_card_info has the figure for one card. One of format version 1 takes `degree` words more. */
#define PDTE_WORKSPACE_WORDS(degree) ((degree) + (degree) / 16)

/* The most bytes of keys, of a query or of its response, unless pdte_client has another limit. */
#define PDTE_MESSAGE_LIMIT 256000000

/* What a function returns. Later releases may add to these. */
typedef int32_t pdte_status;
#define PDTE_OK 0
#define PDTE_NULL_POINTER 1
#define PDTE_SHORT_BUFFER 2 /* pdte_error.needed has the length that it takes */
#define PDTE_BAD_ROW 3
#define PDTE_BAD_MESSAGE 4  /* a card or a response that is broken or insecure */
#define PDTE_WRONG_CARD 5
#define PDTE_WRONG_KEY 6
#define PDTE_STREAM_FAILED 7
#define PDTE_OVER_LIMIT 8   /* the card asks for a message above the limit. Nothing was written */
#define PDTE_WRONG_RESPONSE 9 /* it is stale, out of order or repeated, or one is missing */
#define PDTE_NO_ORIGIN 10   /* the card has shared keys, and pdte_client has no origin */

/* The details of a failure. Every function takes a pointer to one, or NULL. */
typedef struct {
    size_t needed;
    char message[120]; /* ends in NUL, and holds no secret */
} pdte_error;

/* A card as the server sent it. It has to stay in place while it, or a label from it, is used. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
} pdte_card;

#define PDTE_INTEGERS 0
#define PDTE_F32 1
#define PDTE_F64 2

typedef struct {
    uint64_t key_bytes;
    uint64_t query_bytes;    /* for one row */
    uint64_t response_bytes; /* for one row */
    size_t workspace_words;
    size_t features;
    size_t totals;  /* for each row */
    size_t classes; /* 0 for a regressor */
    size_t batch;   /* the most rows in a query */
    uint32_t type;  /* PDTE_INTEGERS, PDTE_F32 or PDTE_F64 */
    uint32_t bits;
    uint32_t shared_keys; /* the number of the set that it shares with other cards, or 0 */
} pdte_card_info;

/* Checks a card, and with it the security of its parameters. */
pdte_status pdte_read_card(const pdte_card *card, pdte_card_info *info, pdte_error *error);

/* Which response may come next. It is no secret. With all zeros, that is the first of any run. */
typedef struct {
    uint8_t opaque[21];
} pdte_awaited;

/* The caller fills this in, with zeros for what it does not name. No two of its buffers may overlap, or
 * overlap another argument. The workspace and the chunk may be uninitialised. */
typedef struct {
    pdte_card card;
    const uint8_t *secret; /* PDTE_SECRET_BYTES from a hardware generator: all that a device stores */
    uint32_t *workspace;
    size_t workspace_words;
    uint8_t *chunk; /* of any length but 0. No read or write is longer */
    size_t chunk_bytes;
    uint64_t message_limit; /* 0 for PDTE_MESSAGE_LIMIT */
    /* The server's name, such as "https://example.org", which gives each server an unrelated key. Shared keys
     * need it. With NULL, keep a secret for each server: two with one card would get the same key. */
    const char *origin;
    /* Encrypting and decrypting set it. Store it if a reset may come between a query and its response. */
    pdte_awaited awaited;
} pdte_client;

/* These give the number of bytes moved, which may be fewer than asked, or -1 for an error.
 * A read gives 0 at the end of its stream. */
typedef ptrdiff_t (*pdte_write_fn)(void *context, const uint8_t *bytes, size_t length);
typedef ptrdiff_t (*pdte_read_fn)(void *context, uint8_t *buffer, size_t length);
/* This fills the whole buffer from a cryptographic generator. If that fails, it should not return.
 * Bytes that repeat let the server see whether two queries hold the very same rows. */
typedef void (*pdte_random_fn)(void *context, uint8_t *buffer, size_t length);

/* A feature. Make it with the function for the card's type. A NaN is a missing value. */
typedef struct {
    uint64_t opaque[2];
} pdte_value;

pdte_value pdte_integer(uint64_t value);
pdte_value pdte_f32(float value); /* for a card of PDTE_F32 or of PDTE_F64 */
pdte_value pdte_f64(double value);

/* Streams out the keys, which the server needs once. They are the same bytes every time. */
pdte_status pdte_write_keys(const pdte_client *client, pdte_write_fn write, void *context,
                            pdte_error *error);

/* How far the keys have been written. It is no secret, and all zeros at their start. Store it when the server
 * has a part, to go on from there after a reset. */
typedef struct {
    uint64_t offset;  /* the end of the last part */
    uint8_t hash[32]; /* the keys' SHA-256, once `offset` is pdte_card_info.key_bytes */
    uint8_t opaque[136];
} pdte_upload;

/* Streams out `length` bytes of the keys from `start` on, as far as they go, and moves `upload` to their end. The
 * hash needs every byte, so what lies between `upload` and `start` is computed too, and not written. For an
 * `upload` beyond `start`, that is all before it. */
pdte_status pdte_write_key_part(const pdte_client *client, pdte_upload *upload, uint64_t start, uint64_t length,
                                pdte_write_fn write, void *context, pdte_error *error);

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

/* Streams in a response, and writes each row's totals end to end. `rows` may be NULL. One that is not awaited is
 * read to its end and refused, and the right one may then still come. */
pdte_status pdte_decrypt(pdte_client *client, pdte_read_fn read, void *context,
                         uint64_t *totals, size_t count, size_t *rows, pdte_error *error);

/* Fails while a run's last response has not come. */
pdte_status pdte_finish_run(const pdte_client *client, pdte_error *error);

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
