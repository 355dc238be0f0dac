/* What a file holds. The readers of all formats fill it through the same few calls, which make the checks that they
   share. */
#include "contents.h"
#include <stdarg.h>

void AddNote(char note[LONGEST_NOTE], const char *format, ...)
{
  const size_t used = strlen(note);
  char         remark[LONGEST_NOTE];
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(remark, sizeof(remark), format, arguments);
  va_end(arguments);
  HideControls(remark);
  if (remark[0]) (void)PetscSNPrintf(note + used, LONGEST_NOTE - used, "%s%s", used ? "; " : "", remark);
}

PetscErrorCode CheckOrderIsBacked(Input *in, const Contents *contents)
{
  PetscFunctionBegin;
  InputCheck(in, contents->onlyRhs || contents->rows <= (long long)contents->entries.count + MOST_EMPTY_ROWS,
             "the header claims %lld rows, but the file holds only %zu entries", contents->rows,
             contents->entries.count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsBeginRhs(Input *in, Contents *contents, long long count)
{
  PetscFunctionBegin;
  PetscCall(CheckOrderIsBacked(in, contents));
  PetscCall(PetscFree(contents->rhs));
  PetscCall(PetscCalloc1(contents->order, &contents->rhs));
  InputExpect(in, 2LL * contents->order, BYTES_A_NUMBER);
  if (count > 1) AddNote(contents->origin.rhsNote, "the first of %lld", count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsBeginCompanion(Input *in, const Contents *contents, Contents *companion)
{
  PetscFunctionBegin;
  PetscCall(CheckOrderIsBacked(in, contents));
  companion->choices              = contents->choices;
  companion->choices.matrixScalar = contents->origin.scalar;
  companion->order                = contents->order;
  companion->onlyRhs              = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsAdoptCompanion(Contents *contents, Contents *companion, const char *name)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(contents->rhs));
  contents->rhs               = companion->rhs;
  companion->rhs              = NULL;
  contents->origin.rhsNote[0] = 0;
  AddNote(contents->origin.rhsNote, "%s", name);
  AddNote(contents->origin.rhsNote, "%s", companion->origin.rhsNote);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsSetShape(Input *in, Contents *contents, long long rows, long long columns, Symmetry symmetry)
{
  const long long n = contents->order;

  PetscFunctionBegin;
  contents->rows     = rows;
  contents->columns  = columns;
  contents->symmetry = symmetry;
  InputCheck(in, rows > 0 && columns > 0, "the size is %lld by %lld: there is nothing to solve", rows, columns);
  InputCheck(in, rows < PETSC_INT_MAX && columns < PETSC_INT_MAX,
             "the size %lld by %lld is too large for the %zu-bit indices of this PETSc", rows, columns,
             8 * sizeof(PetscInt));
  InputCheck(in, rows == columns || (contents->onlyRhs && symmetry == SYMMETRY_GENERAL),
             "the matrix is %lld by %lld, not square", rows, columns);
  if (contents->onlyRhs) {
    InputCheck(in, rows == n || (rows == 1 && columns == n),
               "the right-hand side is %lld by %lld, but the matrix has %lld rows", rows, columns, n);
    InputCheck(in, rows != columns || n == 1, "this is a %lld by %lld matrix, not a right-hand side", rows, columns);
    PetscCall(ContentsBeginRhs(in, contents, rows == n ? columns : 1));
  } else contents->order = (PetscInt)rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckIndex(Input *in, const char *what, long long index, long long size)
{
  PetscFunctionBegin;
  InputCheck(in, index != 0, "the %s is 0: the file looks 0-based, but in this format indices start at 1", what);
  InputCheck(in, index >= 1 && index <= size, "the %s %lld is outside 1 to %lld", what, index, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckTriangle(Input *in, Contents *contents, long long row, long long column)
{
  const int above = row < column;

  PetscFunctionBegin;
  if (contents->symmetry == SYMMETRY_GENERAL || row == column) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(in, !contents->triangleLine[!above],
             "both triangles are stored under a symmetric header: entry (%lld, %lld) is %s the diagonal, and one on "
             "line %lld is %s it; declare the matrix general, or keep one triangle",
             row + 1, column + 1, above ? "above" : "below", contents->triangleLine[!above], above ? "below" : "above");
  if (!contents->triangleLine[above]) contents->triangleLine[above] = in->lineNumber;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MakeScalar(Input *in, const double parts[2], PetscScalar *value)
{
  PetscFunctionBegin;
  InputCheck(in, isfinite((PetscReal)parts[0]) && isfinite((PetscReal)parts[1]),
             "a value is not finite, or too large for the precision of this PETSc");
#if defined(PETSC_USE_COMPLEX)
  *value = PetscCMPLX((PetscReal)parts[0], (PetscReal)parts[1]);
#else
  InputCheck(in, parts[1] == 0,
             "the value %g%+gi is complex, but this program was built with a real PETSc; build it with a complex one",
             parts[0], parts[1]);
  *value = (PetscReal)parts[0];
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsAdd(Input *in, Contents *contents, long long row, long long column, PetscScalar value)
{
  const Symmetry    symmetry = contents->symmetry;
  const PetscScalar sign     = symmetry == SYMMETRY_SKEW ? -1 : 1;
  const PetscScalar mirrored = symmetry == SYMMETRY_HERMITIAN ? PetscConj(value) : sign * value;
  const Entry       pair[2]  = {{(PetscInt)row, (PetscInt)column, value}, {(PetscInt)column, (PetscInt)row, mirrored}};

  PetscFunctionBegin;
  if (contents->onlyRhs) {
    if (contents->rows != contents->order) contents->rhs[column] += value;
    else if (!column) contents->rhs[row] += value;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  InputCheck(in, row != column || value == mirrored, "the diagonal entry in row %lld is not %s matrix", row + 1,
             symmetry == SYMMETRY_SKEW ? "zero, as it must be in a skew-symmetric"
                                       : "real, as it must be in a Hermitian");
  InputCheck(in, contents->entries.count < PETSC_INT_MAX - 2, "too many entries for the %zu-bit indices of this PETSc",
             8 * sizeof(PetscInt));
  PetscCall(ListAppend(&contents->entries, pair, symmetry == SYMMETRY_GENERAL || row == column ? 1 : 2, sizeof(Entry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsClear(Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(ListClear(&contents->entries));
  PetscCall(ListClear(&contents->aside));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(contents->scratch); k++) PetscCall(ListClear(&contents->scratch[k]));
  PetscCall(PetscFree(contents->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
