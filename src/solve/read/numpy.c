/* NumPy's .npy, which is a Python dictionary and then the numbers, and SciPy's .npz, which is a zip archive of
   those. */
#include "arrays.h"
#include "formats.h"

#define MOST_DIMENSIONS 3    /* which the values of a block matrix have */
#define LONGEST_HEADER  1024 /* bytes: that of an array of numbers takes 128 */

typedef struct {
  Numbers   numbers;
  long long shape[MOST_DIMENSIONS]; /* padded with ones */
  bool      byColumns;
} Array;

bool IsNumpyArray(const Input *in)
{
  return InputShows(in, 0, "\x93NUMPY");
}

/* What follows the key and its colon; empty if the key is absent. */
static const char *ValueOfKey(const char *header, const char *key)
{
  const char *found = strstr(header, key);

  return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

/* A type is like <f8. Text, of kind S or U, counts as an array of character codes. */
static PetscErrorCode ParseElementType(Input *in, const char *type, Numbers *numbers, bool *isComplex)
{
  const bool known = type[0] && strchr("<>|=", type[0]) && type[1] && strchr("fciubSU", type[1]);
  const long size  = known ? strtol(type + 2, NULL, 10) : 0;
  const bool text  = known && strchr("SU", type[1]);

  PetscFunctionBegin;
  *isComplex = known && type[1] == 'c';
  InputCheck(in, size > 0 && size < LONGEST_HEADER,
             "the array is of type '%.*s', not of numbers; save a sparse matrix with scipy.sparse.save_npz()",
             (int)PetscMin(strcspn(type, "'"), 20), type);
  numbers->kind    = *isComplex || type[1] == 'f' ? 'f' : type[1] == 'i' ? 'i' : 'u';
  numbers->step    = text ? (type[1] == 'U' ? 4 : 1) : (size_t)size;
  numbers->size    = numbers->step >> *isComplex;
  numbers->count   = text ? size : 1;
  numbers->swapped = type[0] == (PetscBinaryBigEndian() ? '<' : '>');
  InputCheck(in, (numbers->size == 4 || numbers->size == 8 || (numbers->kind != 'f' && numbers->size <= 2)),
             "cannot read numbers of type '%c%ld'; convert them to float64", type[1], size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseShape(Input *in, const char *text, Array *array)
{
  PetscFunctionBegin;
  InputCheck(in, *text++ == '(', "the header of the array has no shape");
  for (int d = 0; d < MOST_DIMENSIONS; d++) {
    char *end;

    array->shape[d] = strtoll(text, &end, 10);
    if (end == text) array->shape[d] = 1;
    text = end + strspn(end, "L, ");
    InputCheck(
      in, array->shape[d] >= 0 && (double)array->shape[d] * (double)PetscMax(array->numbers.count, 1) < MOST_VALUES,
      "no file can hold an array of the shape that the header claims");
    array->numbers.count *= array->shape[d];
  }
  InputCheck(in, *text == ')', "the array has more than %d dimensions", MOST_DIMENSIONS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The array points into `storage`. */
static PetscErrorCode LoadArray(Input *in, List *storage, Array *array)
{
  char                 header[LONGEST_HEADER + 1] = "";
  const unsigned char *bytes;
  size_t               start, length = 0;
  bool                 isComplex;

  PetscFunctionBegin;
  *array         = (Array){0};
  storage->count = 0;
  PetscCall(InputFill(in, LONGEST_SIGNATURE));
  InputCheck(in, IsNumpyArray(in), "this is not a NumPy array");
  PetscCall(InputGather(in, storage, 12, "header"));
  bytes = storage->items;
  start = bytes[6] == 1 ? 10 : 12; /* the version decides how many bytes give the header's length */
  for (size_t b = start; b-- > 8;) length = length << 8 | bytes[b];
  InputCheck(in, length <= LONGEST_HEADER, "the header is too long for an array of numbers");
  PetscCall(InputGather(in, storage, start + length, "header"));
  memcpy(header, (const char *)storage->items + start, length);
  PetscCall(ParseElementType(in, ValueOfKey(header, "descr"), &array->numbers, &isComplex));
  PetscCall(ParseShape(in, ValueOfKey(header, "shape"), array));
  array->byColumns = *ValueOfKey(header, "fortran_order") == 'T';
  storage->count   = 0;
  PetscCall(InputGather(in, storage, (size_t)array->numbers.count * array->numbers.step, "values"));
  array->numbers.parts[0] = storage->items;
  if (isComplex) array->numbers.parts[1] = (const char *)storage->items + array->numbers.size;
  in->unplaced = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadNumpyArray(Input *in, Contents *contents)
{
  Array array;

  PetscFunctionBegin;
  contents->origin.format = "NumPy";
  PetscCall(LoadArray(in, &contents->scratch[0], &array));
  PetscCall(ContentsSetShape(in, contents, array.shape[0], array.shape[1], SYMMETRY_GENERAL));
  PetscCall(AddDenseArray(in, contents, &array.numbers, array.byColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindShapesOfArrays(Bundle *bundle)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < bundle->parts.count; k++) {
    Part *part                      = (Part *)bundle->parts.items + k;
    char  header[LONGEST_SIGNATURE] = "", *end;

    if (!strstr(part->name, ".npy")) continue;
    PetscCall(BundleOpen(bundle, part));
    PetscCall(InputFill(bundle->member, sizeof(header)));
    if (!IsNumpyArray(bundle->member) || InputAvailable(bundle->member) < 12) continue;
    memcpy(header, bundle->member->bytes + 12, PetscMin(InputAvailable(bundle->member), sizeof(header)) - 12);
    const char *shape = ValueOfKey(header, "shape");
    /* A pickled sparse matrix stays a candidate, to be refused with the cure. */
    if (*shape != '(' || strstr(header, "|O")) continue;
    const long long rows = strtoll(shape + 1, &end, 10), columns = strtoll(end + strspn(end, "L, "), NULL, 10);
    PartSetShape(part, PetscMax(rows, 1), PetscMax(columns, 1), false);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool IsScipyMatrix(const Bundle *bundle)
{
  return BundleFind(bundle, "format.npy") && BundleFind(bundle, "shape.npy");
}

static PetscErrorCode LoadMember(Bundle *bundle, const char *name, List *storage, Array *array)
{
  const Part *part = BundleFind(bundle, name);

  PetscFunctionBegin;
  InputCheck(bundle->in, part, "the sparse matrix lacks its %s", name);
  PetscCall(BundleOpen(bundle, part));
  PetscCall(LoadArray(bundle->member, storage, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newer releases of SciPy may keep both indices in one array of two rows. */
static PetscErrorCode AddCoordinates(Bundle *bundle, Contents *contents, const Numbers *values)
{
  Input     *in     = bundle->in;
  const bool joined = BundleFind(bundle, "coords.npy");
  Array      rows, columns;

  PetscFunctionBegin;
  PetscCall(LoadMember(bundle, joined ? "coords.npy" : "row.npy", &contents->scratch[1], &rows));
  if (joined) columns = rows;
  else PetscCall(LoadMember(bundle, "col.npy", &contents->scratch[2], &columns));
  InputCheck(in, rows.numbers.count == (1 + joined) * values->count && columns.numbers.count == rows.numbers.count,
             "the arrays of indices and of values differ in length");
  for (long long k = 0; k < values->count; k++) {
    const bool  paired = joined && rows.byColumns;
    long long   row, column;
    PetscScalar value;

    PetscCall(NumbersGetIndex(in, &rows.numbers, paired ? 2 * k : k, "row index", contents->rows, &row));
    PetscCall(NumbersGetIndex(in, &columns.numbers, paired ? 2 * k + 1 : k + joined * values->count, "column index",
                              contents->columns, &column));
    PetscCall(NumbersGetScalar(in, values, k, &value));
    PetscCall(ContentsAdd(in, contents, row, column, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Element (d, j) of the values lies in column j, on the diagonal that is offsets[d] above the main one. */
static PetscErrorCode AddDiagonals(Bundle *bundle, Contents *contents, const Array *values)
{
  Input *in = bundle->in;
  Array  offsets;

  PetscFunctionBegin;
  PetscCall(LoadMember(bundle, "offsets.npy", &contents->scratch[1], &offsets));
  InputCheck(in, offsets.numbers.kind == 'i' && offsets.numbers.count == values->shape[0],
             "the offsets do not match the diagonals");
  for (long long d = 0; d < values->shape[0]; d++) {
    for (long long j = 0; j < PetscMin(values->shape[1], contents->columns); j++) {
      const double row = (double)j - NumberAt(&offsets.numbers, 0, d);
      PetscScalar  value;

      if (row < 0 || row >= (double)contents->rows) continue;
      PetscCall(NumbersGetScalar(in, &values->numbers,
                                 values->byColumns ? j * values->shape[0] + d : d * values->shape[1] + j, &value));
      if (value != 0) PetscCall(ContentsAdd(in, contents, (long long)row, j, value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRowsOrColumns(Bundle *bundle, Contents *contents, const Array *values, bool byColumns)
{
  const long long *block = values->shape + 1;
  Array            starts, indices;

  PetscFunctionBegin;
  InputCheck(bundle->in, block[0] && block[1] && !(contents->rows % block[0]) && !(contents->columns % block[1]),
             "blocks of %lld by %lld do not tile the matrix", block[0], block[1]);
  InputCheck(bundle->in, !values->byColumns, "the blocks are stored in Fortran's order; save the matrix after tocsr()");
  PetscCall(LoadMember(bundle, "indptr.npy", &contents->scratch[1], &starts));
  PetscCall(LoadMember(bundle, "indices.npy", &contents->scratch[2], &indices));
  PetscCall(
    AddCompressedArrays(bundle->in, contents, &starts.numbers, &indices.numbers, &values->numbers, byColumns, block));
  if (block[0] == block[1] && !contents->onlyRhs) contents->origin.blockSize = (PetscInt)block[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadScipyMatrix(Bundle *bundle, Contents *contents)
{
  Input    *in        = bundle->in;
  char      layout[4] = "";
  long long sizes[2], letter;
  Array     array;

  PetscFunctionBegin;
  contents->origin.format = "SciPy";
  PetscCall(LoadMember(bundle, "format.npy", &contents->scratch[0], &array));
  for (int k = 0; k < 3; k++) {
    PetscCall(NumbersGetIndex(in, &array.numbers, k, "letter of the layout", 128, &letter));
    layout[k] = (char)letter;
  }
  PetscCall(LoadMember(bundle, "shape.npy", &contents->scratch[0], &array));
  for (int k = 0; k < 2; k++)
    PetscCall(NumbersGetIndex(in, &array.numbers, k, "size", (long long)MOST_VALUES, &sizes[k]));
  PetscCall(ContentsSetShape(in, contents, sizes[0], sizes[1], SYMMETRY_GENERAL));
  PetscCall(LoadMember(bundle, "data.npy", &contents->scratch[0], &array));
  if (!strcmp(layout, "coo")) PetscCall(AddCoordinates(bundle, contents, &array.numbers));
  else if (!strcmp(layout, "dia")) PetscCall(AddDiagonals(bundle, contents, &array));
  else {
    InputCheck(in, !strcmp(layout, "csr") || !strcmp(layout, "csc") || !strcmp(layout, "bsr"),
               "'%s' is none of the layouts csr, csc, bsr, coo and dia", layout);
    PetscCall(AddRowsOrColumns(bundle, contents, &array, !strcmp(layout, "csc")));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
