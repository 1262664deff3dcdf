/*
 * Serves imports from a bundle that QEMU loads after the code. Each file is its name, a zero, its
 * length in four bytes, and its content. An empty name ends the bundle.
 */
#include <string.h>

#include "py/builtin.h"
#include "py/lexer.h"
#include "py/mperrno.h"
#include "py/reader.h"
#include "py/runtime.h"

extern const char bundle[];

static const char *find(const char *name, uint32_t *length) {
    const char *entry = bundle;
    while (*entry != '\0') {
        const char *size = entry + strlen(entry) + 1;
        const char *content = size + sizeof *length;
        memcpy(length, size, sizeof *length);
        if (strcmp(entry, name) == 0) {
            return content;
        }
        entry = content + *length;
    }
    return NULL;
}

mp_import_stat_t mp_import_stat(const char *path) {
    uint32_t length;
    return find(path, &length) != NULL ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_NO_EXIST;
}

void mp_reader_new_file(mp_reader_t *reader, qstr filename) {
    uint32_t length;
    const char *content = find(qstr_str(filename), &length);
    if (content == NULL) {
        mp_raise_OSError(MP_ENOENT);
    }
    mp_reader_new_mem(reader, (const byte *)content, length, 0);
}

mp_lexer_t *mp_lexer_new_from_file(qstr filename) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, filename);
    return mp_lexer_new(filename, reader);
}
