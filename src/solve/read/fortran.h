/* Fortran formats. */
#pragma once

#include "input.h"

#define MOST_FIELDS  1024 /* in two passes through a format: a card holds 80, and the room for a line grows with it */
#define WIDEST_FIELD 128  /* characters: several times what a quadruple-precision number needs */

typedef struct {
  int   column;                 /* from 0 */
  short width, decimals, scale; /* w and d of Ew.d, and k of kP */
  char  letter;                 /* I, E, D, F or G */
  bool  blanksAreZeros, beginsLine;
} Field;

/* The fields of the first pass through a format, and from `again` on those of every later one. */
typedef struct {
  char  text[64];
  Field fields[MOST_FIELDS];
  int   count, again;
  int   widest;
} Format;

/* A known count of numbers in one format. It begins on a new line. */
typedef struct {
  Input        *in;
  const Format *format;
  const char   *what;
  long long     count, taken;
  int           first;     /* the field of the format that words[0] is in */
  int           next, end; /* in words[] */
  char         *words[MOST_FIELDS];
  char          storage[MOST_FIELDS * (WIDEST_FIELD + 1)];
} Section;

/* Parses the next parenthesised format at or after *cursor, and moves past it. */
PetscErrorCode ParseFormat(Input *, const char **cursor, const char *what, Format *);

void           SectionBegin(Section *, Input *, const Format *, long long count, const char *what);
PetscErrorCode SectionCount(Section *, const char *what, long long *value);
PetscErrorCode SectionReal(Section *, double *value);
