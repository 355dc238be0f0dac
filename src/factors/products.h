/* Sparse products on threads. */
#pragma once

#include "factors/packed.h"

/* A zeroed struct stands for one thread. */
typedef struct {
  int          threads;
  PetscScalar *work; /* for each thread but the first, a vector as long as the rows */
} Products;

/* For matrices of at most `columns` columns. */
PetscErrorCode ProductsCreate(PetscInt threads, PetscInt columns, Products *products);
PetscErrorCode ProductsDestroy(Products *products);
/* y = A x, and y += A^T x */
void ProductsMultiply(const Products *products, const Packed *A, const PetscScalar *x, PetscScalar *y);
void ProductsAddTranspose(const Products *products, const Packed *A, const PetscScalar *x, PetscScalar *y);
