/* Files that hold one triangle of a matrix without saying so. */
#include "contents.h"

typedef struct {
  PetscInt blockSize;    /* of the diagonal blocks, which SBAIJ stores whole */
  bool     below, above; /* whether there are entries outside them */
  bool     imaginary;    /* whether one of those is not real */
} Sides;

/* If the matrix is an upper triangle of blocks, the entry furthest below the diagonal is a corner of one. */
static Sides FindSides(const Contents *contents)
{
  const Entry *entries = contents->entries.items;
  Sides        sides   = {.blockSize = 1};

  for (size_t k = 0; k < contents->entries.count && contents->sbaij != SBAIJ_NOT; k++)
    sides.blockSize = PetscMax(sides.blockSize, entries[k].row - entries[k].column + 1);
  if (contents->order % sides.blockSize) sides.blockSize = 1;
  for (size_t k = 0; k < contents->entries.count && !(sides.below && sides.above); k++) {
    const PetscInt row = entries[k].row / sides.blockSize, column = entries[k].column / sides.blockSize;

    sides.below |= row > column;
    sides.above |= row < column;
    sides.imaginary |= row != column && PetscImaginaryPart(entries[k].value) != 0;
  }
  return sides;
}

static PetscErrorCode Mirror(Input *in, Contents *contents, PetscInt blockSize, bool conjugate)
{
  PetscFunctionBegin;
  for (size_t k = 0, count = contents->entries.count; k < count; k++) {
    const Entry entry = ((const Entry *)contents->entries.items)[k];

    if (entry.row / blockSize != entry.column / blockSize)
      PetscCall(ContentsAdd(in, contents, entry.column, entry.row, conjugate ? PetscConj(entry.value) : entry.value));
  }
  AddNote(contents->origin.note, "one triangle, mirrored");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompleteTriangle(Input *in, Contents *contents)
{
  const Sides sides    = FindSides(contents);
  Triangle    triangle = contents->choices.triangle;

  PetscFunctionBegin;
  if (triangle == TRIANGLE_ALONE || (!sides.below && !sides.above)) PetscFunctionReturn(PETSC_SUCCESS);
  if (sides.below && sides.above) {
    InputCheck(in, !triangle, "-triangle is for a file with one triangle, but this matrix has both");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!triangle && sides.above && contents->sbaij != SBAIJ_NOT) {
    InputCheck(in, contents->sbaij == SBAIJ_SURELY && !sides.imaginary,
               "the file is ambiguous: it holds only the upper triangle, which is how PETSc writes a symmetric (SBAIJ) "
               "matrix; pass -triangle symmetric%s to mirror it, or -triangle alone if the matrix is triangular",
               sides.imaginary ? " or -triangle hermitian" : "");
    triangle = TRIANGLE_SYMMETRIC;
  }
  if (triangle) PetscCall(Mirror(in, contents, sides.blockSize, triangle == TRIANGLE_HERMITIAN));
  else
    AddNote(contents->origin.note,
            "only the %s triangle has entries: if it is half of the matrix, pass -triangle symmetric",
            sides.above ? "upper" : "lower");
  PetscFunctionReturn(PETSC_SUCCESS);
}
