#include "mistakes.cu" // NOLINT(bugprone-suspicious-include)
