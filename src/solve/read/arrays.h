/* Binary arrays. */
#pragma once

#include "contents.h"

typedef struct {
  char        kind;       /* 'f', 'i' or 'u': floating, signed or unsigned */
  size_t      size, step; /* bytes of a number, and from one to the next */
  bool        swapped;    /* the bytes are not in this machine's order */
  long long   count;
  const void *parts[2]; /* real and imaginary; the second may be NULL */
} Numbers;

double NumberAt(const Numbers *, int part, long long k);
/* Both refuse a k beyond the array; the first also a number that is not one of 0..bound-1. */
PetscErrorCode NumbersGetIndex(Input *, const Numbers *, long long k, const char *what, long long bound,
                               long long *index);
PetscErrorCode NumbersGetScalar(Input *, const Numbers *, long long k, PetscScalar *value);

/* These fill a matrix whose shape has been set. */
PetscErrorCode AddDenseArray(Input *, Contents *, const Numbers *values, bool byColumns);
/* Compressed rows or columns, of blocks of block[0] by block[1] that are stored by rows. */
PetscErrorCode AddCompressedArrays(Input *, Contents *, const Numbers *starts, const Numbers *indices,
                                   const Numbers *values, bool byColumns, const long long block[2]);
