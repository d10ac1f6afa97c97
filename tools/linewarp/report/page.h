/* Writes the report's HTML: one file with no script, which loads nothing and so can be mailed or
 * archived. Text is escaped by every call except page_markup(), which must be given nothing that
 * came from a user's file. */
#pragma once

#include "base/units.h"

#include <stdio.h>

void page_markup(FILE *page, const char *format, ...) PRINTF_LIKE(2, 3);
void page_text(FILE *page, const char *format, ...) PRINTF_LIKE(2, 3);
/* An element with text in it. `tag` may have attributes after the name. */
void page_element(FILE *page, const char *tag, const char *format, ...) PRINTF_LIKE(3, 4);

void page_begin(FILE *page, const char *title, const char *subtitle);
void page_end(FILE *page);
/* One of the large figures at the top. */
void page_tile(FILE *page, const char *title, const char *figure, const char *remark);
/* A table's head, from titles with "|" between them. The caller adds rows and closes it. */
void page_table(FILE *page, const char *titles);

enum quantity {
    QUANTITY_AMOUNT,
    QUANTITY_SECONDS,
    QUANTITY_SHARE,
    QUANTITY_RESULT, /* of a model: of any sign and size, and to five digits */
};

struct label format_quantity(enum quantity quantity, double value);
struct label format_share(double share);
