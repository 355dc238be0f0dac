/* Matrices from arrays of binary numbers, as NumPy and MATLAB keep them. */
#include "arrays.h"
#include <stdint.h>

double NumberAt(const Numbers *numbers, int part, long long k)
{
  const unsigned char *from = (const unsigned char *)numbers->parts[part] + (size_t)k * numbers->step;
  const size_t         size = numbers->size;
  union {
    unsigned char bytes[8];
    int8_t        i1;
    int16_t       i2;
    int32_t       i4;
    int64_t       i8;
    float         f4;
    double        f8;
  } number = {{0}};
  double whole;

  for (size_t b = 0; b < size; b++) number.bytes[b] = from[numbers->swapped ? size - 1 - b : b];
  if (numbers->kind == 'f') return size == 4 ? number.f4 : number.f8;
  whole = (double)(size == 1 ? number.i1 : size == 2 ? number.i2 : size == 4 ? number.i4 : number.i8);
  return numbers->kind == 'u' && whole < 0 ? whole + ldexp(1, 8 * (int)size) : whole;
}

PetscErrorCode NumbersGetIndex(Input *in, const Numbers *numbers, long long k, const char *what, long long bound,
                               long long *index)
{
  double number;

  PetscFunctionBegin;
  InputCheck(in, k < numbers->count, "a %s is missing: the array has only %lld", what, numbers->count);
  number = NumberAt(numbers, 0, k);
  InputCheck(in, number >= 0 && number < (double)bound && number == floor(number),
             "the %s %.17g is not one of 0 to %lld", what, number, bound - 1);
  *index = (long long)number;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumbersGetScalar(Input *in, const Numbers *numbers, long long k, PetscScalar *value)
{
  PetscFunctionBegin;
  InputCheck(in, k < numbers->count, "too few values: the array has only %lld", numbers->count);
  PetscCall(
    MakeScalar(in, (double[]){NumberAt(numbers, 0, k), numbers->parts[1] ? NumberAt(numbers, 1, k) : 0}, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddDenseArray(Input *in, Contents *contents, const Numbers *values, bool byColumns)
{
  const long long length = byColumns ? contents->rows : contents->columns;
  PetscScalar     value;

  PetscFunctionBegin;
  InputCheck(in, (double)contents->rows * (double)contents->columns == (double)values->count,
             "%lld values do not fill a %lld by %lld array", values->count, contents->rows, contents->columns);
  for (long long k = 0; k < values->count; k++) {
    PetscCall(NumbersGetScalar(in, values, k, &value));
    if (value != 0)
      PetscCall(
        ContentsAdd(in, contents, byColumns ? k % length : k / length, byColumns ? k / length : k % length, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddCompressedArrays(Input *in, Contents *contents, const Numbers *starts, const Numbers *indices,
                                   const Numbers *values, bool byColumns, const long long block[2])
{
  const long long blocks[2] = {contents->rows / block[0], contents->columns / block[1]}, area = block[0] * block[1];
  long long       k = 0, end, at[2];
  PetscScalar     value;

  PetscFunctionBegin;
  InputCheck(in, starts->count == blocks[byColumns] + 1, "there are %lld pointers where %lld are due", starts->count,
             blocks[byColumns] + 1);
  PetscCall(NumbersGetIndex(in, starts, 0, "first pointer", 1, &k));
  for (at[byColumns] = 0; at[byColumns] < blocks[byColumns]; at[byColumns]++) {
    PetscCall(NumbersGetIndex(in, starts, at[byColumns] + 1, "pointer", indices->count + 1, &end));
    InputCheck(in, end >= k, "the pointers fall from %lld to %lld", k, end);
    for (; k < end; k++) {
      PetscCall(
        NumbersGetIndex(in, indices, k, byColumns ? "row index" : "column index", blocks[!byColumns], &at[!byColumns]));
      for (long long e = 0; e < area; e++) {
        PetscCall(NumbersGetScalar(in, values, k * area + e, &value));
        PetscCall(ContentsAdd(in, contents, at[0] * block[0] + e / block[1], at[1] * block[1] + e % block[1], value));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
