/* Tests of the C interface on the host. Under valgrind, the secret, the randomness and the features are
 * marked undefined, so that any branch or address that depends on them is reported. `check` runs it.
 *
 *     check CARD SECRET QUERIES           encrypts a row, and then a run of it twice, to a file
 *     check CARD SECRET RESPONSES LABEL   decrypts their responses, and expects this prediction */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <valgrind/memcheck.h>

#include "pdte.h"

static uint32_t workspace[PDTE_WORKSPACE_WORDS(16384) + 16384];
static uint8_t chunk[100], card[1 << 16], secret_file[58];

static size_t load(const char *path, uint8_t *buffer, size_t length) {
    FILE *file = fopen(path, "rb");
    assert(file);
    return fread(buffer, 1, length, file);
}

static ptrdiff_t put(void *file, const uint8_t *bytes, size_t length) {
    /* A ciphertext is public. */
    VALGRIND_MAKE_MEM_DEFINED(bytes, length);
    return (ptrdiff_t)fwrite(bytes, 1, length, file);
}

static ptrdiff_t get(void *file, uint8_t *buffer, size_t length) {
    /* This was a Rust slice, so it has to be initialised, though the chunk was not. */
    (void)VALGRIND_CHECK_MEM_IS_DEFINED(buffer, length);
    return (ptrdiff_t)fread(buffer, 1, length, file);
}

static void generate(void *context, uint8_t *buffer, size_t length) {
    (void)context;
    assert(getrandom(buffer, length, 0) == (ssize_t)length);
    VALGRIND_MAKE_MEM_UNDEFINED(buffer, length);
}

static void encrypt_rows(pdte_client client, const pdte_card_info *info, FILE *query, FILE *state) {
    pdte_value row[128] = {0};
    pdte_error error;
    assert(pdte_encrypt(&client, row, info->features, generate, put, query, &error) == PDTE_BAD_ROW);
    for (size_t i = 0; i < info->features; i++) {
        uint64_t number = i % 2;
        VALGRIND_MAKE_MEM_UNDEFINED(&number, sizeof number);
        /* A card of doubles takes floats too. */
        int is_single = info->type == PDTE_F32 || (info->type == PDTE_F64 && i >= info->features / 2);
        row[i] = is_single                ? pdte_f32((float)(int)number)
                 : info->type == PDTE_F64 ? pdte_f64((int)number)
                                          : pdte_integer(number);
    }
    assert(pdte_encrypt(&client, row, info->features, generate, put, query, NULL) == PDTE_OK);
    for (uint32_t place = 0; place < 2; place++)
        assert(pdte_encrypt_in_run(&client, row, info->features, place, place == 1, generate, put, query, NULL) == PDTE_OK);
    assert(fwrite(&client.awaited, sizeof client.awaited, 1, state) == 1 && fclose(state) == 0);

    assert(pdte_encrypt(&client, row, info->features + 1, generate, put, query, &error) == PDTE_BAD_ROW);
    assert(pdte_encrypt(&client, row, info->features, NULL, put, query, &error) == PDTE_NULL_POINTER);
    client.message_limit = info->key_bytes - 1;
    assert(pdte_write_keys(&client, put, query, &error) == PDTE_OVER_LIMIT);
    assert(pdte_encrypt(&client, row, info->features, generate, put, query, &error) == PDTE_OVER_LIMIT);
    assert(strstr(error.message, "keys message"));
    client.message_limit = 0;
    const char *origin = client.origin;
    client.origin = info->shared_keys ? NULL : "";
    assert(pdte_write_keys(&client, put, query, &error) == PDTE_NO_ORIGIN);
    client.origin = origin;
    client.workspace_words = info->workspace_words - 1;
    assert(pdte_encrypt(&client, row, info->features, generate, put, query, &error) == PDTE_SHORT_BUFFER);
    assert(error.needed == info->workspace_words && strstr(error.message, "workspace"));
    assert((uint64_t)ftell(query) == 3 * info->query_bytes);
}

static void decrypt_row(pdte_client *client, FILE *response, const char *expected) {
    uint64_t totals[16];
    size_t rows;
    pdte_prediction answer;
    assert(pdte_decrypt(client, get, response, totals, 16, &rows, NULL) == PDTE_OK && rows == 1);
    /* The control: this branch has to be reported, or the marking did not reach the answer. */
    if (getenv("PDTE_LEAK") && totals[0] % 2) puts("odd");
    VALGRIND_MAKE_MEM_DEFINED(totals, sizeof totals);
    assert(pdte_predict(&client->card, totals, 16, 0, &answer, NULL) == PDTE_OK);
    assert(answer.label ? strncmp(answer.label, expected, answer.label_length) == 0 : answer.integer == atoll(expected));
}

/* The file has the response to an earlier query, and then the two of the run that is awaited. */
static void decrypt_run(pdte_client *client, const pdte_card_info *info, FILE *responses, const char *expected) {
    enum { STALE, FIRST, SECOND };
    const struct { long response; pdte_status status; } arrivals[] = {
        {STALE, PDTE_WRONG_RESPONSE}, {SECOND, PDTE_WRONG_RESPONSE}, {FIRST, PDTE_OK},
        {FIRST, PDTE_WRONG_RESPONSE}, {SECOND, PDTE_OK},             {SECOND, PDTE_WRONG_RESPONSE},
    };
    uint64_t totals[16];
    int has_stamps = client->card.bytes[4] >= 3, opened = 0;
    for (size_t i = 0; i < (has_stamps ? 6 : 1); i++) {
        long start = arrivals[i].response * (long)info->response_bytes;
        assert(pdte_finish_run(client, NULL) == (has_stamps && opened < 2 ? PDTE_WRONG_RESPONSE : PDTE_OK));
        assert(fseek(responses, start, SEEK_SET) == 0);
        if (arrivals[i].status == PDTE_OK || !has_stamps) decrypt_row(client, responses, expected), opened++;
        else assert(pdte_decrypt(client, get, responses, totals, 16, NULL, NULL) == arrivals[i].status);
        assert(ftell(responses) == start + (long)info->response_bytes);
    }
    assert(fseek(responses, 0, SEEK_END) == 0);
    assert(pdte_decrypt(client, get, responses, totals, 16, NULL, NULL) == PDTE_BAD_MESSAGE);
}

int main(int count, char **arguments) {
    assert(count >= 4 && load(arguments[2], secret_file, sizeof secret_file) == sizeof secret_file);
    VALGRIND_MAKE_MEM_UNDEFINED(secret_file, sizeof secret_file);
    VALGRIND_MAKE_MEM_UNDEFINED(workspace, sizeof workspace);
    VALGRIND_MAKE_MEM_UNDEFINED(chunk, sizeof chunk);
    pdte_client client = {{card, load(arguments[1], card, sizeof card)}, secret_file + 10, workspace,
                          sizeof workspace / sizeof *workspace, chunk, sizeof chunk, 0, getenv("PDTE_ORIGIN"), {{0}}};
    pdte_card_info info;
    assert(pdte_read_card(&client.card, &info, NULL) == PDTE_OK);
    size_t degree = info.workspace_words / (card[4] == 1 ? 33 : 17) * 16;
    assert(degree == 8192 || degree == 16384);
    assert(info.workspace_words == PDTE_WORKSPACE_WORDS(degree) + (card[4] == 1 ? degree : 0));
    FILE *file = fopen(arguments[3], count == 4 ? "wb" : "rb");
    assert(file);
    char state[4096];
    snprintf(state, sizeof state, "%s.awaited", arguments[2]);
    if (count == 4) {
        encrypt_rows(client, &info, file, fopen(state, "wb"));
    } else {
        assert(load(state, client.awaited.opaque, sizeof client.awaited) == sizeof client.awaited);
        decrypt_run(&client, &info, file, arguments[4]);
    }
    return fclose(file);
}
