/* Numbers laid out by a Fortran format such as (16I5), (1P,4D20.12) or (3(1X,E24.16)). */
#pragma once

#include "input.h"

#define MOST_FIELDS  512 /* in a line: a card holds 80, and the room for a line grows with it */
#define WIDEST_FIELD 128 /* characters: several times what a quadruple-precision number needs */

typedef struct {
  char text[48];
  char letter;          /* I, E, D, F or G */
  int  fields, width;   /* in a line; with the blanks before the number */
  int  indent;          /* blanks before the first field */
  int  decimals, scale; /* d of Ew.d, and k of kP */
} Format;

/* A known count of numbers in one format. It begins on a new line. */
typedef struct {
  Input        *in;
  const Format *format;
  const char   *what;
  long long     count, taken;
  int           next, end; /* in words[] */
  char         *words[MOST_FIELDS];
  char          storage[MOST_FIELDS * (WIDEST_FIELD + 1)];
} Section;

/* Parses the next parenthesised format at or after *cursor, and moves past it. */
PetscErrorCode ParseFormat(Input *, const char **cursor, const char *what, Format *);

void           SectionBegin(Section *, Input *, const Format *, long long count, const char *what);
PetscErrorCode SectionCount(Section *, const char *what, long long *value);
PetscErrorCode SectionReal(Section *, double *value);
