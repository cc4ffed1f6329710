/* One fault for each rule of evaluation_order.query, to show that the rules find them. */
typedef struct {
    int at;
} Reader;

int next(Reader *reader);
int use(int first, int second);
int faults(Reader *reader);

int faults(Reader *reader)
{
    reader->at |= next(reader);
    int pair[] = {next(reader), next(reader)};
    int sum = next(reader) + 2 * next(reader);
    sum += use(next(reader), next(reader));
    sum += reader->at + next(reader);
    sum += next(reader) + reader->at;
    return sum + pair[0] + use(next(reader), reader->at);
}
