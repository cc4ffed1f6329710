#pragma once

enum {
    RLS_UPDATE,
    RLS_BANDS,
    RLS_EFFORT,
    RLS_SETTING_COUNT,
};

enum {
    RLS_BY_ROW,
    RLS_BY_SAMPLE,
};

#define RLS_MAX_EFFORT 9
