#include "ccsds123/hybrid_codes.h"

#include <assert.h>
#include <pthread.h>

/* The standard's words follow from their lengths: read backwards they are canonical codes, whose
 * words of one length are in breadth-first order of the input tree. So each tree is listed in that
 * order, a letter a node. A small letter is a complete input word, with an output word of 1 (a) to
 * 21 (u) bits. A capital is a prefix, with a flush word of 1 (A) to 10 (J) bits. */
static const struct {
    uint8_t symbol_limit;
    uint32_t threshold;
    const char *tree;
} definitions[CCSDS_LOW_ENTROPY_CODES] = {
    {12, 303336,
     "ABcccCddEEeeffeeEFffffgghhiihffffFgghhiiiihggghhhhiijjkkjggghhhhiijjkkjhhhiiiijjkkllkhhhii"
     "iijjkkllkiiijjjjkkllmml"},
    {10, 225404,
     "ACCCccddeefGfEeeFFffggiiheeeFfGGhhiiieeeFfGghhiiiiiijjjjklmmlggghhiijjkkkhhhiiiijkllkhhhii"
     "ijkkllkhhhiijjkkllliiijjjkllmmliiijjkkllmmmhhhiijjkkllliiijjkkllmmm"},
    {8, 166979,
     "AbCCccEEfffdEEFFgghiiEEeFFgghiifgghhiikkkggghhiikkkggghhiikkkggghhiikkkghhiijjlllhhhiijjll"
     "lfgghhiikkkggghhiikkkhhhiijjlllhhhiijjlll"},
    {6, 128672,
     "ACbCDEeGfDddeegghdFFGfhhheGGggiiieGfggiijghhiikkleGGggiiifHghhjjkfHghhjjkghhiikklghhiikklg"
     "hhiikklghhiikklghhiikklghhiikklhiijjllmhiijjllm"},
    {6, 95597,
     "ABbbddgghDDEFGhhidFeggijjFFGhhjjkeGGhhjkkghhijllmghhjjlmmfggiilllfggiilllghhjjlmmghhjjlmmg"
     "hhjjlmmghhjjmmm"},
    {4, 69670,
     "AabCeegCEEgHiEFFhijFGGjjkFGgjjlijjmmneGGijkGhhkkmGhhkkmFhhkkmhiillnhiillnGhhkkmhiillnHiill"
     "nhiillnHiillnhiillnHiillnhiillnijjmmnijjmmoijjmmo"},
    {4, 50678,
     "BBDDHgiCcEggicFeiikEeeiikgiimmoDFdhhjdGfjjlGggklmdGfjjlcFFiikFffjkmfhhllnfhhllnHhhllnGggkk"
     "mGggklmeggkkmgiimmofhhllnfhhlln"},
    {4, 34898,
     "ABDcIijaEEiikEGfkkmikkpqrEffllndfHllnEffllnfhInnpdHHllngiioopdHHllnikkpqrgiiooqgijooqgiioo"
     "pgijooq"},
    {2, 23331,
     "BCFFiCFdiFIglGJglCddjdggmdgglgjjodggmgjjpDdGjDGHjGJhmEeekehhmehhnehhnhkkpEeHkEHHkHiinEffkH"
     "iinfiiofiincfIlfiioIjjogjjo"},
    {2, 14935,
     "CCddjCdGkCGGkGhioDGHkGhhoHhioHhioDGekGhioeiipGhioeiipeiioDeeleiioeiioeiioDeHlDeHlHijpEHHlH"
     "ijpHijpEHflHijpfjjqfjjpfjjpbIflIjjpHijpfjjqfjjqfjjq"},
    {2, 9282,
     "CCHelCHelHijqCHemHijqHijqCeemejjqejjqejjqCeHmDeImIjjqDeImIjjrIjjrDIImIjkrIjkrIjkraIImIjjrI"
     "jkrfjkrfjkrfjkrIjjrfjkrIjjrfjkrIjkrIjkrfjkrfjkr"},
    {2, 5510,
     "DDeJnDIJnJkktDIfnIkksfkktfkktDIfnIkksIkksDJfnJkksJkksJkksDJfnJkktJkktJkktJkktDJfnJkktfkktf"
     "kktfkktJkktDffofkktfkktfkltDffoDffoDffoDfJoDfJoJlltDfJoglltJlltEfgoglltglltafgo"},
    {2, 3195,
     "DDffoDfIoDfIoIlmtDfJoJlmtIlmtEfgoglmtglmuglmuEfgoEfgoEfgoEfgoEIgoEIgoIlmtEggoglmtglmtEggoE"
     "ggpEggpEggpEggpEggpEggpEggpEggpEggpEggpEggpEggpFggpaghq"},
    {2, 1928,
     "EEHgoEggoHllrEggogllrEggoEggoEggoEggoEggoEggoEghoEghoEghoEghoEghoEghoEghoEghoFghoFghpFghpF"
     "ghpFghpFghpFghpFghpFghpFghpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhh"
     "pFhhpGhhpahiq"},
    {2, 1112,
     "FFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhhpFhipF"
     "hipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipFhipGhipGhiqGhi"
     "qGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGhiqGiiqGiiqG"
     "iiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqGiiqaijq"},
    {0, 408,
     "HHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiH"
     "iHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiH"
     "iHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiH"
     "iHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiH"
     "iHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiH"
     "iHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiHiai"},
};

static CcsdsHybridCodes codes;

static uint32_t reversed(uint32_t bits, unsigned length)
{
    uint32_t result = 0;
    for (unsigned i = 0; i < length; i++)
        result = result << 1 | (bits >> i & 1);
    return result;
}

/* Gives words to the nodes whose letters start at `first_letter`. Returns how many there are. */
static unsigned assign_words(CcsdsWordList *list, unsigned root, const char *tree,
                             char first_letter, unsigned first_sorted)
{
    uint32_t word = 0;
    unsigned sorted = list->first_sorted = first_sorted;
    for (unsigned length = 1; length <= CCSDS_LONGEST_WORD; length++, word <<= 1) {
        for (unsigned i = 0; tree[i]; i++) {
            if (tree[i] - first_letter + 1 != (int)length)
                continue;
            codes.words[root + i] = reversed(word++, length) << 8 | length;
            codes.sorted[sorted++] = root + i;
            list->counts[length]++;
        }
    }
    return sorted - first_sorted;
}

/* Returns the number of nodes. */
static unsigned build_code(unsigned index, unsigned root)
{
    CcsdsLowEntropyCode *code = &codes.codes[index];
    const char *tree = definitions[index].tree;
    code->root = root;
    code->symbol_limit = definitions[index].symbol_limit;
    codes.thresholds[index] = definitions[index].threshold;
    unsigned words = assign_words(&code->output_words, root, tree, 'a', root);
    unsigned count = words + assign_words(&code->flush_words, root, tree, 'A', root + words);

    unsigned next = root + 1;
    for (unsigned node = root; node < root + count; node++) {
        bool is_complete = tree[node - root] >= 'a';
        uint32_t word = codes.words[node];
        codes.forwards[node] =
            (CcsdsForwardLink){is_complete ? word : 0, is_complete ? root + 1 : next};
        for (unsigned symbol = 0; !is_complete && symbol <= code->symbol_limit + 1U; symbol++)
            codes.backwards[next++] = (CcsdsBackwardLink){node == root ? 0 : node, symbol};
        unsigned length = word & 0xff;
        for (uint32_t bits = word >> 8;
             is_complete && length <= CCSDS_QUICK_BITS && bits >> CCSDS_QUICK_BITS == 0;
             bits += 1U << length)
            code->quick[bits] = node << 4 | length;
    }
    assert(next == root + count);
    return count;
}

static void build(void)
{
    unsigned nodes = 0;
    for (unsigned i = 0; i < CCSDS_LOW_ENTROPY_CODES; i++)
        nodes += build_code(i, nodes);
    assert(nodes == CCSDS_HYBRID_NODES);
}

const CcsdsHybridCodes *ccsds_hybrid_codes(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build);
    return &codes;
}
