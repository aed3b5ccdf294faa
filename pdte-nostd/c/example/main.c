/* The Rust firmware example, in C. The device sends its keys in parts and then one encrypted row, and decrypts
 * the response. A reset may come at any time, and it goes on from what it has stored. */
#include <string.h>

#include "board.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PRINT(text) print(text, strlen(text))
#define STEP(name, call) (meter_start(), status = (call), meter_report(name), status == PDTE_OK)

/* The server's name, which the link has to prove. */
#define ORIGIN "https://example.org"
#define PART_BYTES (1 << 20)

static uint32_t workspace[PDTE_WORKSPACE_WORDS(DEGREE)];
static uint8_t chunk[64], card[4096], secret[PDTE_SECRET_BYTES];
static pdte_value row[128];
static pdte_error error = {.message = "the link is down, or the card or the row is too large for this example"};
static pdte_status status;

static bool receive(void *buffer, size_t length) {
    for (uint8_t *next = buffer, *end = next + length; next < end;) {
        ptrdiff_t count = link_read(NULL, next, (size_t)(end - next));
        if (count <= 0) return false;
        next += count;
    }
    return true;
}

static pdte_upload stored_upload(void) {
    pdte_upload upload;
    return store_load("upload", &upload, sizeof upload) ? upload : (pdte_upload){0};
}

/* Before each part the server says how many bytes it has. Their hash comes last. */
static bool send_keys(const pdte_client *client, const pdte_card_info *info) {
    pdte_upload upload = stored_upload();
    for (uint64_t has = 0; has < info->key_bytes;) {
        if (!receive(&has, sizeof has)) return false;
        if (has < upload.offset) upload = stored_upload();
        else store_save("upload", &upload, sizeof upload);
        if (!STEP("keys", pdte_write_key_part(client, &upload, has, PART_BYTES, link_write, NULL, &error))) return false;
    }
    return link_write(NULL, upload.hash, sizeof upload.hash) == sizeof upload.hash;
}

static bool ask(pdte_client *client, const pdte_card_info *info) {
    /* The host stands in for the sensors. */
    for (size_t i = 0; i < info->features; i++) {
        union { uint64_t integer; float single; double real; } reading;
        if (i >= COUNT(row) || !receive(&reading, sizeof reading)) return false;
        row[i] = info->type == PDTE_F32   ? pdte_f32(reading.single)
                 : info->type == PDTE_F64 ? pdte_f64(reading.real)
                                          : pdte_integer(reading.integer);
    }
    if (!STEP("encrypt", pdte_encrypt(client, row, info->features, board_random, link_write, NULL, &error)))
        return false;
    store_save("awaited", &client->awaited, sizeof client->awaited);
    return true;
}

static bool hear(pdte_client *client) {
    uint64_t totals[16];
    pdte_prediction answer;
    while (!STEP("decrypt", pdte_decrypt(client, link_read, NULL, totals, COUNT(totals), NULL, &error)) &&
           status == PDTE_WRONG_RESPONSE)
        PRINT("refused a late reply\n");
    if (status != PDTE_OK || pdte_predict(&client->card, totals, COUNT(totals), 0, &answer, &error) != PDTE_OK)
        return false;

    PRINT("prediction ");
    if (answer.label) {
        print(answer.label, answer.label_length);
    } else {
        if (answer.value < 0) PRINT("-");
        uint64_t millionths = (uint64_t)((answer.value < 0 ? -answer.value : answer.value) * 1e6);
        print_number(millionths / 1000000, 1);
        PRINT(".");
        print_number(millionths % 1000000, 6);
    }
    PRINT("\n");
    return true;
}

int main(void) {
    uint32_t length = 0;
    bool received = receive(&length, sizeof length) && length <= sizeof card && receive(card, length);
    if (!store_load("secret", secret, sizeof secret)) {
        board_random(NULL, secret, sizeof secret);
        store_save("secret", secret, sizeof secret);
    }
    pdte_client client = {.card = {card, length}, .secret = secret, .origin = ORIGIN, .workspace = workspace,
                          .workspace_words = COUNT(workspace), .chunk = chunk, .chunk_bytes = sizeof chunk};
    bool has_asked = store_load("awaited", &client.awaited, sizeof client.awaited);
    pdte_card_info info;
    if (received && STEP("card", pdte_read_card(&client.card, &info, &error)) &&
        (has_asked ? hear(&client) : send_keys(&client, &info) && ask(&client, &info)))
        return 0;
    PRINT("error ");
    PRINT(error.message);
    PRINT("\n");
    return 1;
}
