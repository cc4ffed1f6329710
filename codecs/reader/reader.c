/* Opens a stored stream, and lists its scenes. */
#include "reader/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "decoder/decoder.h"
#include "encoder/options.h"

static bool read_file(void *user, uint64_t offset, void *data, size_t size)
{
    const HscReader *reader = user;
    for (size_t done = 0; done < size;) {
        ssize_t count =
            pread(reader->descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        done += HSC_MAX(count, 0);
    }
    return true;
}

static HscStatus walk_on(HscReader *reader, HscError *error)
{
    HscCatalogue *catalogue = &reader->catalogue;
    size_t open_scene = HSC_MAX(hsc_catalogue_count(catalogue), 1) - 1;
    reader->has_index = false;
    HscStatus status = hsc_list_by_walking(&reader->storage, &reader->walk, catalogue, error);
    for (size_t i = open_scene; i < hsc_catalogue_count(catalogue); i++) {
        HscListedScene *scene = hsc_catalogue_scene(catalogue, i);
        if (scene->packet.size > 0 && !hsc_listed_scene_summarise(scene))
            status = hsc_fail_memory(error);
    }
    reader->fault = catalogue->damage;
    if (reader->fault.status == HSC_OK &&
        (!reader->walk.may_end || reader->walk.offset < reader->storage.size))
        hsc_fail(&reader->fault, HSC_ERROR_CUT, "the stream is cut, or is still being written");
    return status;
}

/* Takes the descriptor over. */
static HscReader *new_reader(HscStorage storage, int descriptor, const HscOptions *options,
                             HscError *error)
{
    HscReader *reader = malloc(sizeof *reader);
    if (!reader) {
        if (descriptor >= 0)
            close(descriptor);
        hsc_fail_memory(error);
        return NULL;
    }
    *reader = (HscReader){.storage = storage,
                          .descriptor = descriptor,
                          .settings = hsc_options_for_decoder(options),
                          .walk = {storage.size, true},
                          .has_index = true,
                          .lock = PTHREAD_MUTEX_INITIALIZER};
    reader->storage.user = descriptor >= 0 ? reader : storage.user;
    HscError failure;
    HscStatus status = hsc_preview_is_set(&reader->settings.preview)
                           ? hsc_fail(&failure, HSC_ERROR_ARGUMENT,
                                      "a reader takes neither reduce nor drop-planes")
                           : hsc_list_from_index(&reader->storage, &reader->catalogue, &failure);
    if (status == HSC_ERROR_DAMAGED) {
        reader->walk = (HscWalk){0};
        status = walk_on(reader, &failure);
    }
    if (status == HSC_OK)
        return reader;
    hsc_reader_free(reader);
    hsc_fail(error, status, "%s", failure.message);
    return NULL;
}

HscReader *hsc_reader_new(HscReadFunction read, void *user, uint64_t size,
                          const HscOptions *options, HscError *error)
{
    if (read && size <= INT64_MAX)
        return new_reader((HscStorage){read, user, size}, -1, options, error);
    hsc_fail(error, HSC_ERROR_ARGUMENT, "a reader needs a read function, and a size below 2^63");
    return NULL;
}

HscReader *hsc_reader_open(const char *path, const HscOptions *options, HscError *error)
{
    struct stat status;
    int descriptor = path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    bool is_open = descriptor >= 0 && fstat(descriptor, &status) == 0;
    if (is_open && S_ISREG(status.st_mode))
        return new_reader((HscStorage){read_file, NULL, status.st_size}, descriptor, options,
                          error);
    hsc_fail(error, HSC_ERROR_READ, "the file cannot be opened: %s",
             !path     ? "its path is NULL"
             : is_open ? "it is not a regular file"
                       : strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

void hsc_reader_free(HscReader *reader)
{
    if (!reader)
        return;
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    hsc_catalogue_clear(&reader->catalogue);
    pthread_mutex_destroy(&reader->lock);
    free(reader);
}

HscStatus hsc_reader_grow(HscReader *reader, uint64_t size, HscError *error)
{
    HscError own;
    if (size < reader->storage.size || size > INT64_MAX)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "a stream that has shrunk must be opened again");
    if (size == reader->storage.size)
        return HSC_OK;
    reader->storage.size = size;
    return walk_on(reader, error ? error : &own);
}

bool hsc_reader_has_index(const HscReader *reader)
{
    return reader->has_index;
}

const HscError *hsc_reader_fault(const HscReader *reader)
{
    return &reader->fault;
}

size_t hsc_reader_scene_count(const HscReader *reader)
{
    return hsc_catalogue_count(&reader->catalogue);
}

static bool holds_entries(const HscScene *description, const HscListedScene *scene)
{
    size_t count = hsc_entry_count(scene);
    const HscEntry *entries = hsc_entries(scene);
    return count == 0 || (entries[0].first_line >= description->first_line &&
                          (description->line_count == 0 ||
                           entries[count - 1].first_line + entries[count - 1].line_count <=
                               description->first_line + description->line_count));
}

/* Moves what `from` knows of the same scene. */
static bool take_description(HscListedScene *scene, HscListedScene *from)
{
    hsc_scene_clear(&scene->info.scene);
    scene->info.scene = from->info.scene;
    from->info.scene = (HscScene){0};
    scene->info.codec = from->info.codec;
    scene->info.format_version = from->info.format_version;
    scene->has_known_length = from->has_known_length;
    memcpy(scene->attributes, from->attributes, sizeof scene->attributes);
    if (!hsc_listed_scene_summarise(scene))
        return false;
    scene->packet = from->packet;
    from->packet = (HscBuffer){0};
    return true;
}

static HscStatus describe_from(const HscReader *reader, HscListedScene *scene, HscSpan span,
                               HscError *error)
{
    HscBuffer bytes = {0};
    HscPacket packet;
    HscCatalogue one = {0};
    HscStatus status = hsc_storage_load_packet(&reader->storage, span, &bytes, &packet, error);
    if (status == HSC_OK && !hsc_catalogue_skim(&one, &(HscDecoderSettings){0}, error))
        status = error->status;
    if (status == HSC_OK) {
        hsc_decoder_start_at(one.decoder, 0);
        status = hsc_decoder_skim_packet(one.decoder, &packet);
        *error = *hsc_decoder_error(one.decoder);
    }
    HscListedScene *found = hsc_catalogue_count(&one) > 0 ? hsc_catalogue_scene(&one, 0) : NULL;
    if (status == HSC_OK && !(found && holds_entries(&found->info.scene, scene)))
        status = hsc_fail(error, HSC_ERROR_DAMAGED, "the index does not fit the stream");
    else if (status == HSC_STOPPED || (status == HSC_OK && !take_description(scene, found)))
        status = hsc_fail_memory(error);
    hsc_catalogue_clear(&one);
    hsc_buffer_free(&bytes);
    return status;
}

/* If the opening packet is damaged, each key unit has a repeat. */
static HscStatus describe(const HscReader *reader, HscListedScene *scene, HscError *error)
{
    HscStatus status = describe_from(reader, scene, scene->opening, error);
    HscScanner scanner = {.storage = &reader->storage};
    for (size_t i = 0; status == HSC_ERROR_DAMAGED && i < hsc_entry_count(scene); i++) {
        uint64_t offset = hsc_entries(scene)[i].offset;
        HscPacket packet;
        if (hsc_scanner_peek(&scanner, offset, &packet) && packet.type == HSC_PACKET_SCENE &&
            packet.size <= hsc_entries(scene)[i].size)
            status = describe_from(reader, scene, (HscSpan){offset, packet.size}, error);
    }
    hsc_buffer_free(&scanner.bytes);
    return status;
}

const HscSceneInfo *hsc_reader_scene(HscReader *reader, size_t scene, HscError *error)
{
    size_t count = hsc_reader_scene_count(reader);
    if (scene >= count) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "there is no scene %zu: the stream has %zu, from 0",
                 scene, count);
        return NULL;
    }
    HscListedScene *listed = hsc_catalogue_scene(&reader->catalogue, scene);
    HscError failure;
    pthread_mutex_lock(&reader->lock);
    HscStatus status = listed->packet.size > 0 ? HSC_OK : describe(reader, listed, &failure);
    pthread_mutex_unlock(&reader->lock);
    if (status != HSC_OK)
        hsc_fail(error, status, "the description of scene %zu cannot be had: %s", scene,
                 failure.message);
    return status == HSC_OK ? &listed->info : NULL;
}
