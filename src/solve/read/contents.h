/* What a file holds. */
#pragma once

#include "choices.h"
#include "input.h"
#include <math.h>

/* The factor by which the order may exceed the entries: more would let a short file claim much memory. */
#define MOST_EMPTY_ROWS 100000
#define MOST_VALUES     1e15 /* that a header may claim: beyond any disk, and far from overflowing a count of bytes */
#define LONGEST_NOTE    512  /* bytes: a name and a few remarks */

/* Whether the matrix is one that PETSc wrote from the upper triangle of a symmetric one. */
typedef enum {
  SBAIJ_NOT,
  SBAIJ_PERHAPS,
  SBAIJ_SURELY
} Sbaij;

typedef enum {
  SYMMETRY_GENERAL,
  SYMMETRY_SYMMETRIC,
  SYMMETRY_SKEW,
  SYMMETRY_HERMITIAN
} Symmetry;

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Entry;

typedef struct {
  const char *format;
  char        comments[2048]; /* the file's own words about itself */
  /* What the user should know of how the matrix and the right-hand side were read. */
  char       note[LONGEST_NOTE], rhsNote[LONGEST_NOTE];
  PetscInt   blockSize; /* 0 if the file does not tell */
  PetscInt   system;    /* which matrix of a PETSc dump it is; else 0 */
  ScalarType scalar;    /* of PETSc binary */
} Origin;

typedef struct {
  Choices      choices;
  Origin       origin;
  PetscInt     order;
  List         entries; /* of Entry, from 0, both triangles, duplicates not yet summed */
  PetscScalar *rhs;     /* NULL if the file has none */

  bool      onlyRhs;       /* the file is read for a right-hand side of `order` entries */
  long long rows, columns; /* as the header declares them */
  Symmetry  symmetry;
  Sbaij     sbaij;
  List      aside;           /* the entries of an earlier matrix, which may yet be the one */
  long long triangleLine[2]; /* where the first entries below and above the diagonal stand */
  List      scratch[3];      /* the reader's, kept here so that refusing a file leaks nothing */
} Contents;

static inline bool IsFinite(PetscScalar value)
{
  return isfinite(PetscRealPart(value)) && isfinite(PetscImaginaryPart(value));
}

PetscErrorCode ContentsClear(Contents *);
/* Refuses an order that the entries do not account for, before anything of that size is allocated. */
PetscErrorCode CheckOrderIsBacked(Input *, const Contents *);
PetscErrorCode ContentsSetShape(Input *, Contents *, long long rows, long long columns, Symmetry);
/* Refuses an index, counted from 1, that is not in 1..size. */
PetscErrorCode CheckIndex(Input *, const char *what, long long index, long long size);
/* Refuses a position that lies in the other triangle of a symmetric matrix than earlier ones. Positions count from
   0. */
PetscErrorCode CheckTriangle(Input *, Contents *, long long row, long long column);
/* parts[] are the real and the imaginary part. */
PetscErrorCode MakeScalar(Input *, const double parts[2], PetscScalar *value);
/* Adds the entry and, under a symmetry, its mirror image. */
PetscErrorCode ContentsAdd(Input *, Contents *, long long row, long long column, PetscScalar value);
/* Allocates a zero right-hand side, the first of `count`, once the matrix has been read. */
PetscErrorCode ContentsBeginRhs(Input *, Contents *, long long count);
/* A right-hand side from another part of the file is read into a zeroed Contents of its own, and then handed over. */
PetscErrorCode ContentsBeginCompanion(Input *, const Contents *, Contents *companion);
PetscErrorCode ContentsAdoptCompanion(Contents *, Contents *companion, const char *name);

/* Adds the other triangle if the file or the user says that there is one, and else points out that there may be. */
PetscErrorCode CompleteTriangle(Input *, Contents *);

/* The note on what the file is read for. */
static inline char *OwnNote(Contents *contents)
{
  return contents->onlyRhs ? contents->origin.rhsNote : contents->origin.note;
}

/* Appends a remark, while there is room. */
void AddNote(char note[LONGEST_NOTE], const char *format, ...) __attribute__((format(printf, 2, 3)));
