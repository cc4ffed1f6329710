#include "coders/bare_properties.h"

#include <json-glib/json-glib.h>
#include <string.h>

#define SUPPLEMENTARY "supplementary-information-tables"

static const char *const kinds[] = {"unsigned", "signed", "float", NULL};
static const char *const structures[] = {"zero-dimensional", "one-dimensional",
                                         "two-dimensional-zx", "two-dimensional-yx", NULL};

static void install_text(gpointer klass, guint offset, const char *name, const char *description)
{
    gst_hsc_install_field(klass, offset,
                          g_param_spec_string(name, name, description, NULL, GST_HSC_PARAM_READY));
}

void gst_hsc_bare_install_properties(gpointer klass, guint offset, const HscCodecInfo *codec,
                                     gboolean encodes)
{
    install_text(
        klass, offset + offsetof(GstHscBareProperties, tables_file), "tables",
        "A JSON file of a bare stream's tables, each under the name of the encoder's property");
    gst_hsc_install_field(
        klass, offset + offsetof(GstHscBareProperties, memory_limit),
        g_param_spec_uint64("memory-limit", "Memory limit",
                            "The most bytes that an image of a bare stream may take", 1, G_MAXINT64,
                            HSC_PRESET_MEMORY_LIMIT, GST_HSC_PARAM_READY));
    if (!encodes)
        return;
    install_text(klass, offset + offsetof(GstHscBareProperties, model_file), "header-from",
                 "A bare stream that gives every parameter which is not set");
    install_text(klass, offset + offsetof(GstHscBareProperties, supplementary_tables),
                 SUPPLEMENTARY,
                 "Tables for the header in place of the scene's wavelengths, as JSON");
    for (gsize i = 0; i < codec->list_count; i++)
        install_text(klass, offset + offsetof(GstHscBareProperties, lists) + i * sizeof(char *),
                     codec->lists[i].name, codec->lists[i].description);
}

const char *gst_hsc_bare_property_in_use(gpointer element, const GstHscBareProperties *properties,
                                         const HscCodecInfo *codec)
{
    GST_OBJECT_LOCK(element);
    const char *name = properties->model_file             ? "header-from"
                       : properties->tables_file          ? "tables"
                       : properties->supplementary_tables ? SUPPLEMENTARY
                                                          : NULL;
    for (gsize i = 0; !name && i < codec->list_count; i++)
        name = properties->lists[i] ? codec->lists[i].name : NULL;
    GST_OBJECT_UNLOCK(element);
    return name;
}

static gboolean refuse(GError **error, const char *reason)
{
    g_set_error_literal(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS, reason);
    return FALSE;
}

/* Names may have underscores for their dashes. NULL if it is missing or null. */
static JsonNode *member(JsonObject *object, const char *name)
{
    g_autofree char *other = g_strdelimit(g_strdup(name), "-", '_');
    JsonNode *node =
        json_object_get_member(object, json_object_has_member(object, name) ? name : other);
    return node && !JSON_NODE_HOLDS_NULL(node) ? node : NULL;
}

static gboolean is_integer(JsonNode *node)
{
    return json_node_get_value_type(node) == G_TYPE_INT64;
}

static GArray *new_array(GstHscBare *bare, gsize item_size)
{
    GArray *array = g_array_new(FALSE, TRUE, item_size);
    g_ptr_array_add(bare->arrays, array);
    return array;
}

/* Brackets only group: they may be nested, or left out. */
static gboolean flatten(JsonNode *root, GArray *values, GError **error)
{
    g_autoptr(GPtrArray) stack = g_ptr_array_new();
    g_ptr_array_add(stack, root);
    while (stack->len > 0) {
        JsonNode *node = g_ptr_array_steal_index_fast(stack, stack->len - 1);
        if (JSON_NODE_HOLDS_ARRAY(node)) {
            JsonArray *items = json_node_get_array(node);
            for (guint i = json_array_get_length(items); i-- > 0;)
                g_ptr_array_add(stack, json_array_get_element(items, i));
        } else if (is_integer(node)) {
            g_array_append_vals(values, &(int64_t){json_node_get_int(node)}, 1);
        } else {
            return refuse(error, "it must be whole numbers with commas between");
        }
    }
    return TRUE;
}

static gboolean read_list(GstHscBare *bare, JsonNode *node, HscList *list, GError **error)
{
    GArray *values = new_array(bare, sizeof(int64_t));
    gboolean is_read = flatten(node, values, error);
    *list = (HscList){(const int64_t *)values->data, values->len};
    return is_read;
}

/* These give -1 for what is no such value, which the rules then refuse. */

static int32_t number(JsonObject *object, const char *name, int32_t otherwise)
{
    JsonNode *node = member(object, name);
    return !node              ? otherwise
           : is_integer(node) ? (int32_t)CLAMP(json_node_get_int(node), -1, G_MAXINT32)
                              : -1;
}

static int32_t choice(JsonObject *object, const char *name, const char *const *names)
{
    JsonNode *node = member(object, name);
    for (int32_t i = 0; node && JSON_NODE_HOLDS_VALUE(node) && names[i]; i++) {
        if (g_strcmp0(json_node_get_string(node), names[i]) == 0)
            return i;
    }
    return -1;
}

/* A float is its three fields, or in IEEE's single precision just a number. */
static int64_t float_bits(const HscTable *table, JsonNode *node)
{
    const int32_t sizes[] = {1, table->exponent_bit_depth, table->bit_depth};
    if (is_integer(node) || json_node_get_value_type(node) == G_TYPE_DOUBLE) {
        float value = (float)json_node_get_double(node);
        guint32 bits = 0;
        memcpy(&bits, &value, sizeof bits);
        return sizes[1] == 8 && sizes[2] == 23 && table->exponent_bias == 127 ? (int64_t)bits : -1;
    }
    if (!JSON_NODE_HOLDS_ARRAY(node) ||
        json_array_get_length(json_node_get_array(node)) != G_N_ELEMENTS(sizes))
        return -1;
    int64_t bits = 0;
    for (guint i = 0; i < G_N_ELEMENTS(sizes); i++) {
        JsonNode *field = json_array_get_element(json_node_get_array(node), i);
        if (!is_integer(field) || sizes[i] < 1 || sizes[i] > 23 ||
            json_node_get_int(field) >> sizes[i] != 0)
            return -1;
        bits = bits << sizes[i] | json_node_get_int(field);
    }
    return bits;
}

static gboolean read_table(GstHscBare *bare, JsonNode *node, HscTable *table, GError **error)
{
    JsonObject *object = JSON_NODE_HOLDS_OBJECT(node) ? json_node_get_object(node) : NULL;
    JsonNode *elements = object ? member(object, "elements") : NULL;
    if (!elements || !JSON_NODE_HOLDS_ARRAY(elements))
        return refuse(error, "each table must be an object with an array of elements");
    gboolean is_float = choice(object, "table-type", kinds) == HSC_FLOAT;
    *table = (HscTable){
        .kind = choice(object, "table-type", kinds),
        .purpose = number(object, "table-purpose", -1),
        .structure = choice(object, "table-structure", structures),
        .user_data = number(object, "supplementary-user-defined-data", 0),
        .bit_depth = is_float ? number(object, "significand-bit-depth", 23)
                              : number(object, "table-bit-depth", 32),
        .exponent_bit_depth = number(object, "exponent-bit-depth", 8),
        .exponent_bias = number(object, "exponent-bias", 127),
    };
    if (!is_float)
        return read_list(bare, elements, &table->elements, error);
    JsonArray *items = json_node_get_array(elements);
    GArray *values = new_array(bare, sizeof(int64_t));
    for (guint i = 0; i < json_array_get_length(items); i++) {
        int64_t bits = float_bits(table, json_array_get_element(items, i));
        if (bits < 0)
            return refuse(error, "a float must be [sign, exponent, significand] in the table's bit "
                                 "depths, or in single precision a number");
        g_array_append_val(values, bits);
    }
    table->elements = (HscList){(const int64_t *)values->data, values->len};
    return TRUE;
}

static gboolean read_tables(GstHscBare *bare, JsonNode *node, GError **error)
{
    if (!JSON_NODE_HOLDS_ARRAY(node))
        return refuse(error, "it must be an array of tables");
    JsonArray *items = json_node_get_array(node);
    GArray *tables =
        g_array_set_size(new_array(bare, sizeof(HscTable)), json_array_get_length(items));
    bare->settings.tables = (const HscTable *)tables->data;
    bare->settings.table_count = tables->len;
    for (guint i = 0; i < tables->len; i++) {
        if (!read_table(bare, json_array_get_element(items, i), &g_array_index(tables, HscTable, i),
                        error))
            return FALSE;
    }
    return TRUE;
}

/* A property's own text comes before the file's. `list` is NULL for the supplementary tables. */
static gboolean load_value(GstHscBare *bare, const char *name, const char *text, JsonObject *file,
                           HscList *list, GError **error)
{
    g_autofree char *json = text ? g_strdup_printf(list ? "[%s]" : "%s", text) : NULL;
    g_autoptr(JsonNode) own = json ? json_from_string(json, error) : NULL;
    JsonNode *node = json || !file ? own : member(file, name);
    if (node && list)
        read_list(bare, node, list, error);
    else if (node)
        read_tables(bare, node, error);
    g_prefix_error(error, "%s cannot be read: ", name);
    return *error == NULL;
}

static gboolean load(GstHscBare *bare, const GstHscBareProperties *properties,
                     const HscCodecInfo *codec, GError **error)
{
    HscBareSettings *settings = &bare->settings;
    settings->memory_limit = properties->memory_limit;
    if (properties->model_file) {
        bare->model = g_mapped_file_new(properties->model_file, FALSE, error);
        g_prefix_error(error, "header-from cannot be read: ");
        if (!bare->model)
            return FALSE;
        const char *bytes = g_mapped_file_get_contents(bare->model);
        settings->model = (HscBytes){(const uint8_t *)(bytes ? bytes : ""),
                                     g_mapped_file_get_length(bare->model)};
    }
    g_autoptr(JsonParser) parser = properties->tables_file ? json_parser_new() : NULL;
    JsonNode *root = parser && json_parser_load_from_file(parser, properties->tables_file, error)
                         ? json_parser_get_root(parser)
                         : NULL;
    if (parser && !*error && !(root && JSON_NODE_HOLDS_OBJECT(root)))
        refuse(error, "the file must hold a JSON object");
    g_prefix_error(error, "tables cannot be read: ");
    JsonObject *file = root && !*error ? json_node_get_object(root) : NULL;
    for (gsize i = 0; !*error && i < codec->list_count; i++)
        load_value(bare, codec->lists[i].name, properties->lists[i], file, &settings->lists[i],
                   error);
    return !*error &&
           load_value(bare, SUPPLEMENTARY, properties->supplementary_tables, file, NULL, error);
}

gboolean gst_hsc_bare_load(GstHscBare *bare, gpointer element,
                           const GstHscBareProperties *properties, const HscCodecInfo *codec)
{
    gst_hsc_bare_clear(bare);
    bare->arrays = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
    g_autoptr(GError) error = NULL;
    GST_OBJECT_LOCK(element);
    gboolean is_loaded = load(bare, properties, codec, &error);
    GST_OBJECT_UNLOCK(element);
    if (!is_loaded)
        GST_ELEMENT_ERROR(element, RESOURCE, SETTINGS, ("%s", error->message), (NULL));
    return is_loaded;
}

void gst_hsc_bare_clear(GstHscBare *bare)
{
    g_clear_pointer(&bare->arrays, g_ptr_array_unref);
    g_clear_pointer(&bare->model, g_mapped_file_unref);
    bare->settings = (HscBareSettings){0};
}

GstStructure *gst_hsc_table_describe(const HscTable *table)
{
    double *values = g_new(double, table->elements.count);
    for (gsize i = 0; i < table->elements.count; i++)
        values[i] = hsc_table_value(table, i);
    g_autoptr(GBytes) elements = g_bytes_new_take(values, table->elements.count * sizeof *values);
    return gst_structure_new("hsc-table", "table-type", G_TYPE_STRING, kinds[table->kind],
                             "table-purpose", G_TYPE_INT, table->purpose, "table-structure",
                             G_TYPE_STRING, structures[table->structure],
                             "supplementary-user-defined-data", G_TYPE_INT, table->user_data,
                             "elements", G_TYPE_BYTES, elements, NULL);
}
