/* Asks a model by its features' names, over files. Each command takes the card, and a secret from `pdte keygen`.
 *
 *     ask CARD SECRET keys >KEYS                    their hash goes to the console
 *     ask CARD SECRET query NAME=VALUE... >QUERY    a feature that is left out is missing
 *     ask CARD SECRET answer <RESPONSE */
#include <inttypes.h>
#include <math.h>
#include <pdte.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

static pdte_error error;

static void fail(const char *about, const char *cause) {
    fprintf(stderr, "error: %s: %s\n", about, cause);
    exit(1);
}

static void check(const char *about, pdte_status status) {
    if (status != PDTE_OK) fail(about, error.message);
}

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) fail("memory", "there is not enough");
    return memory;
}

static size_t load(const char *path, uint8_t *buffer, size_t most) {
    FILE *file = fopen(path, "rb");
    if (!file) fail(path, "it does not open");
    size_t length = fread(buffer, 1, most, file);
    fclose(file);
    return length;
}

static ptrdiff_t put(void *context, const uint8_t *bytes, size_t length) {
    (void)context;
    return fwrite(bytes, 1, length, stdout) == length ? (ptrdiff_t)length : -1;
}

static ptrdiff_t get(void *context, uint8_t *buffer, size_t length) {
    (void)context;
    return (ptrdiff_t)fread(buffer, 1, length, stdin);
}

static void generate(void *context, uint8_t *buffer, size_t length) {
    (void)context;
    if (getentropy(buffer, length) != 0) fail("the generator", "it failed");
}

static pdte_value value_of(const pdte_card *card, const pdte_card_info *info, size_t feature, const char *text) {
    pdte_feature about;
    pdte_value value;
    check(text, pdte_read_feature(card, feature, &about, &error));
    if (about.is_hashed || about.categories > 0) {
        check(text, pdte_category(card, feature, text, &value, &error));
        return value;
    }
    char *end;
    value = info->type == PDTE_INTEGERS ? pdte_integer(strtoull(text, &end, 10))
            : info->type == PDTE_F32    ? pdte_f32((float)strtod(text, &end))
                                        : pdte_f64(strtod(text, &end));
    if (end == text || *end || (info->type == PDTE_INTEGERS && strchr(text, '-'))) fail(text, "it is no number of the card's type");
    return value;
}

static void query(pdte_client *client, const pdte_card_info *info, char **pairs) {
    pdte_value *row = allocate(info->features, sizeof *row);
    for (size_t feature = 0; feature < info->features; feature++) row[feature] = pdte_missing();
    for (; *pairs; pairs++) {
        char *text = strchr(*pairs, '=');
        size_t feature;
        if (!text) fail(*pairs, "it is not NAME=VALUE");
        *text++ = 0;
        check(*pairs, pdte_find_feature(&client->card, *pairs, &feature, &error));
        row[feature] = value_of(&client->card, info, feature, text);
    }
    check("the query", pdte_encrypt(client, row, info->features, generate, put, NULL, &error));
    free(row);
}

static void answer(pdte_client *client, const pdte_card_info *info) {
    uint64_t *totals = allocate(info->totals, sizeof *totals);
    pdte_prediction found;
    check("the response", pdte_decrypt(client, get, NULL, totals, info->totals, NULL, &error));
    for (size_t index = 0; index < (info->classes ? info->classes : info->outputs); index++) {
        check("the answer", pdte_predict(&client->card, totals, info->totals, index, &found, &error));
        if (found.label && index == 0) printf("%.*s", (int)found.label_length, found.label);
        if (!found.label) printf("%s%.9g", index ? "," : "", found.value);
        if (!isnan(found.probability)) printf(",%.9g", found.probability);
    }
    printf("\n");
    free(totals);
}

int main(int count, char **arguments) {
    static uint8_t card[1 << 20], file[64], secret[PDTE_SECRET_BYTES], chunk[4096], hash[32];
    if (count < 4) fail("usage", "ask CARD SECRET keys|query|answer [NAME=VALUE...]");
    if (strcmp(pdte_version(), PDTE_VERSION) != 0) fail("the library", "it is not of the header's version");
    check(arguments[2], pdte_read_secret(file, load(arguments[2], file, sizeof file), secret, &error));

    pdte_client client = {.card = {card, load(arguments[1], card, sizeof card)}, .secret = secret, .chunk = chunk,
                          .chunk_bytes = sizeof chunk, .origin = getenv("PDTE_ORIGIN")};
    pdte_card_info info;
    check(arguments[1], pdte_read_card(&client.card, &info, &error));
    client.workspace = allocate(client.workspace_words = info.workspace_words, sizeof *client.workspace);

    if (strcmp(arguments[3], "keys") == 0) {
        check("the keys", pdte_write_keys(&client, put, NULL, &error));
        check("their hash", pdte_keys_hash(&client, hash, &error));
        for (size_t i = 0; i < sizeof hash; i++) fprintf(stderr, "%02" PRIx8 "%s", hash[i], i == 31 ? "\n" : "");
    } else if (strcmp(arguments[3], "query") == 0) {
        query(&client, &info, arguments + 4);
    } else {
        answer(&client, &info);
    }
    free(client.workspace);
    return fflush(stdout) != 0;
}
