/* Windows of vectors, and Hessenberg least squares. */
#pragma once

#include "ksp/iteration.h"

/* The vectors of the last steps, oldest first. One more follows them, for the step under way. */
typedef struct {
  Vec     *vectors;
  PetscInt count, allocated;
} Window;

/* The vector that follows the window. Vectors are made as they are needed, so a long window costs nothing in a short
   solve. */
PetscErrorCode WindowNext(KSP ksp, Window *window, Vec *next);
/* That vector, times `scale`, joins the window. */
PetscErrorCode WindowAdvance(Window *window, PetscScalar scale);
/* The oldest leave, until there are at most `length`. */
PetscErrorCode WindowTrim(Window *window, PetscInt length);
PetscErrorCode WindowDestroy(Window *window);

typedef struct {
  PetscReal   cosine;
  PetscScalar sine;
} Rotation;

/* Applies rotations[0..j) to the column h[0..j], and finds rotations[j], which removes `below`, the entry under it.
   h[j] becomes R's diagonal entry. Stops the solve if that is lost in rounding. */
PetscErrorCode RotateColumn(KSP ksp, PetscInt j, Rotation *rotations, PetscScalar *h, PetscReal below);

typedef struct {
  Window       directions;
  Rotation    *rotations; /* one for each direction */
  PetscScalar *column;
  PetscInt     capacity; /* of those two */
  PetscScalar  gamma;    /* the quasi-residual */
} Hessenberg;

static inline void HessenbergStart(Hessenberg *H, PetscReal norm)
{
  H->directions.count = 0;
  H->gamma            = norm;
}

/* Begins column j, whose `band` entries h end on the diagonal; no column begins above an earlier one. The caller adds
   to h, which is zero, and sets w to w_j. */
PetscErrorCode HessenbergBeginColumn(KSP ksp, Hessenberg *H, PetscInt band, PetscScalar **h, Vec *w);
/* `below` is the norm of v_{j+1}, and `tested` that vector as Step has it. */
PetscErrorCode HessenbergEndColumn(KSP ksp, Hessenberg *H, PetscReal below, Vec tested, Step *step);
PetscErrorCode HessenbergDestroy(Hessenberg *H);
