static const char help[] = "Checks that untidy files read like clean ones, and that wrong or hostile ones are refused "
                           "with the line and the cause.\n";

#include "solve_files.h"
#include <petscmat.h>

#define GENERAL           "%%MatrixMarket matrix coordinate real general\n"
#define SYMMETRIC         "%%MatrixMarket matrix coordinate real symmetric\n"
#define ARRAY             "%%MatrixMarket matrix array real general\n"
#define BOEING(type, how) "title\n3 1 1 1 0\n" type " 2 2 3 0\n(3I1) (3I1) " how "\n"
#define BOEING_E          BOEING("RUA", "(3E8.1)")

/* Each is [1 0; -25 0.5]. */
static const char *const untidy[] = {
  "%%MATRIXMARKET Matrix COORDINATE Real GENERAL\n2 2 3\n1 1 1\n2 1 -25\n2 2 .5\n",
  "\n% a comment first\n %MatrixMarket  matrix coordinate double general \n\n\t2\t2\t3\n1\t1\t1.\n# another\n\n2 1 "
  "-2.5e1 % and another\n2 2 +0.5\n\n\x1a",
  GENERAL "2 2 3\n2 2 5D-1\n2 1 -0.25d+02\n1 1 0.1+001",
  GENERAL "2 2 6\n1 1 3\n2 1 -25\n1 1 -2\n1 2 7\n2 2 0.5\n1 2 -7\n",
  GENERAL "2 2 3\n1\xc2\xa0"
          "1 1\n02 +1 -25\n2 2 0.5\n",
  "%%MatrixMarket matrix array complex general\n2 2\n1 0\n-25 0\n0 0\n0.5 -0\n",
  BOEING_E "134\n122\n 1.0E+00-2.5E+01 5.0E-01\n",
  BOEING_E "134\n122\n 1.0E 00-2.5E 01 0.5+000\n",
  BOEING_E "1 3 4\n1 2 2\n1.00 -25.0 0.5\n",
  BOEING("rua", "(1p3f6.1)") "134\n122\n  10.0-250.0   5.0\n",
  BOEING("RUA", "(2(1X,ES8.1E2))") "134\n122\n  1.0E+00 -2.5E+01\n  5.0E-01\n",
  "\n3 1 1 1\nrua 2 2 3 0\n(3I1) (3I1) (3E8.1)\n134\n122\n 1.0E+00-2.5E+01 5.0E-01\n",
  BOEING("RUA", "(3(E8.1,1X))") "134\n122\n 1.0E 00 -2.5E 01  5.0E-01\n",
  BOEING("RUA", "(SP,3E8.1)") "134\n122\n+1.0E+00-2.5E+01+5.0E-01\n",
  BOEING("RUA", "(3E10.4)") "134\n122\n 0.1000+01-0.2500+02      5.-1\n",
  BOEING("RUA", "(F3.1,T9,F5.1/1P,F4.1)") "134\n122\n1.0     -25.0\n 5.0\n",
  BOEING("RUA", "(2X,2(F5.1))") "134\n122\n  1.000-25.0\n0.500\n", /* a later line begins at the last group */
  BOEING("RUA", "(BZ,3E7.1)") "134\n122\n 1.0E+0-25.   .5E+0  \n",
  "title\n3 1 1 1 0\nRUA 2 2 4 0\n(3I1) (4I1) (4E8.1)\n135\n1212\n 1.0E+00-2.5E+01         5.0E-01\n",
  "1 1 1\n2 1 -25\n2 2 .5\n",
  "2 2 3\n1 1 1\n2 1 -25\n2 2 .5\n",
  "2 2 3\n0 0 1\n1 0 -25\n1 1 .5\n",
  "2 3\n1 1 1\n2 1 -25\n2 2 .5\n",
  "A title\n1 1 1 0\n2 1 -25 0\n2 2 .5 0\n",
  "0.0e+00 0.0e+00 1.0e+00\n1.0e+00 0.0e+00 -2.5e+01\n1.0e+00 1.0e+00 5.0e-01\n",
  ",Col,Row,stiffness\n0,0,0,1\n1,0,1,-25\n2,1,1,0.5\n",
  "\"i\";\"j\";\"x\";\n\"1\";\"1\";\"1\";\n;;;\n2; 1; -25,0;\n2;2;0,5;\n",
  "  0 KSP Residual norm 1.\nMat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 1.) \nrow 1: (0, -25.)  (1, 0.5) "
  "\nNorm of error 0.\n",
};

/* Each is (1.5, -2). */
static const char *const untidyVectors[] = {
  "1.5\n-2\n", "b\n\"1.5\"\n\"-2\"\n", "1.5,\n-2,\n", "1,5;\n-2;\n",
  "Vec Object: 2 MPI processes\n  type: mpi\nProcess [0]\n0: 1.5\nProcess [1]\n1: -2.\n"};

typedef struct {
  const char *text, *message; /* a part of it */
} Wrong;

static const Wrong wrongMatrices[] = {
  {"", "f: the file is empty"},
  {"\x89HDF", "f: this is an HDF5 file"},
  {"hello\nworld\n", "f, line 2: unknown format"},
  {"2 2 4\n1 1 1\n2 2 1\n", "f: the first line is ambiguous"},
  {"1 1 1\n2 2\n", "f, line 2: found 2 fields, expected 3"},
  {"1 1 1\n2 2 0,5\n", "f, line 2: '0,5' has a decimal comma"},
  {"1;1;1.5\n2;2;0,5\n", "f, line 2: '0,5' is ambiguous"},
  {"1,1,1\n2,,1\n", "f, line 2: '' is not a number"},
  {"1,1,1\n2,1.5,1\n", "f, line 2: the column index '1.5' is not a whole number"},
  {"1,1,1\n2,3,1\n", "f: the matrix is 2 by 3, not square"},
  {"4 1 0\n1 4 1\n0 1 4\n", "the 3 lines cannot fill 5 rows"},
  {"1\n2\n3\n", "a vector goes after -rhs"},
  {"row 0: (0, 1.)\nrow 2: (1, 1.)\n", "f, line 2: expected row 1"},
  {"row 0: (0, 1.)\nrow 1: (1, 1\n", "f, line 2: expected entries like"},
  {"row 0: (0, 1.) (1, 1.)\n", "the matrix is 1 by 2, not square"},
  {"zzz = [\n1 1 1\n", "the file ends before the closing bracket"},
  {"Mat Object: 1 MPI process\n  type: shell\n", "the viewer has printed no entries"},
  {BOEING("RUA", "(9999(9999(9999(1X))))"), "f, line 4: cannot read the values in the Fortran format"},
  {BOEING("RUA", "(3(E8.1,1X))") "134\n122\n 1.0E+00-2.5E+01 5.0E-01\n", "f, line 7: the values do not line up"},
  {"%%MatrixMarket matrix coordinate real\n", "f, line 1: the banner must have five words"},
  {"%%MatrixMarket matrix sparse real general\n",
   "f, line 1: the banner has 'sparse' where coordinate or array belongs"},
  {"%%MatrixMarket matrix coordinate pattern general\n1 1 1\n1 1\n", "f, line 1: the file has a pattern but no values"},
  {GENERAL, "f, line 1: the file ends before the line of sizes"},
  {GENERAL "% comment\n2 3 1\n1 1 1\n", "f, line 3: the matrix is 2 by 3, not square"},
  {GENERAL "0 0 0\n", "f, line 2: the size is 0 by 0"},
  {GENERAL "2 2 -1\n", "f, line 2: the number of entries -1 is negative"},
  {GENERAL "99999999999999999999 2 1\n", "f, line 2: the number of rows '99999999999999999999' is too large"},
  {GENERAL "2 2 2\n1 1 1\n1 0 1\n", "f, line 4: the column index is 0: the file looks 0-based"},
  {GENERAL "2 2 1\n3 1 1\n", "f, line 3: the row index 3 is outside 1 to 2"},
  {GENERAL "2 2 1\n1.5 1 1\n", "f, line 3: the row index '1.5' is not an integer"},
  {GENERAL "2 2 1\r\n\r\n1 1 1,5\r\n", "f, line 4: '1,5' has a decimal comma"},
  {GENERAL "2 2 1\n1,1,1\n", "f, line 3: found 1 field, expected 3 (position and value); separate them by blanks"},
  {GENERAL "2 2 1\n1 1\n", "f, line 3: found 2 fields, expected 3"},
  {GENERAL "2 2 1\n1 1 1 2\n", "f, line 3: found 4 fields, expected 3"},
  {GENERAL "2 2 1\n1 1 1\033[2J\n", "f, line 3: '1?[2J' is not a number"},
  {GENERAL "2 2 1\n1 1 1-2\n", "f, line 3: '1-2' is not a number"},
  {GENERAL "2 2 1\n1 1 NaN\n", "f, line 3: the value 'NaN' is not finite"},
  {GENERAL "2 2 1\n1 1 1e999\n", "f, line 3: a value is not finite"},
#if defined(PETSC_USE_REAL_DOUBLE)
  {GENERAL "2 2 2\n2 1 1e308\n2 1 1e308\n", "f: the sum of the entries at (2, 1) overflows"},
#endif
  {GENERAL "2 2 3\n1 1 1\n2 2 1\n", "f, line 4: too few entries: the file ends after 2 of 3"},
  {GENERAL "2 2 1\n1 1 1\n2 2 1\n", "f, line 4: too many entries"},
  {SYMMETRIC "2 2 2\n2 1 1\n1 2 1\n", "f, line 4: both triangles are stored under a symmetric header: entry (1, 2) is "
                                      "above the diagonal, and one on line 3"},
  {"%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 2 1\n",
   "f, line 3: the diagonal entry in row 2 is not zero"},
#if defined(PETSC_USE_COMPLEX)
  {"%%MatrixMarket matrix coordinate complex hermitian\n1 1 1\n1 1 1 2\n",
   "f, line 3: the diagonal entry in row 1 is not real"},
#else
  {"%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 2\n",
   "f, line 3: the value 1+2i is complex, but this program was built with a real PETSc"},
#endif
  {BOEING("PUA", "") "134\n122\n", "f, line 3: the file has a pattern but no values"},
  {BOEING("XYZ", ""), "f, line 3: 'xyz' is not a Harwell-Boeing matrix type"},
  {BOEING("RUA", "(3A8)"), "f, line 4: cannot read the values in the Fortran format '(3A8)'"},
  {BOEING_E "023\n", "f, line 5: the pointer is 0: the file looks 0-based"},
  {BOEING_E "143\n", "f, line 5: the pointers fall from 4 to 3"},
  {BOEING_E "123\n", "f, line 5: the pointers cover 2 entries, but the header claims 3"},
  {BOEING_E "134\n123\n", "f, line 6: the row index 3 is outside 1 to 2"},
  {BOEING("RSA", "(3E8.1)") "134\n121\n", "f, line 6: both triangles are stored"},
  {BOEING_E "134\n122\n", "f, line 6: too few values: the file ends after 0 of 3"},
  {BOEING_E "134\n122\n 1.0E+00 2.0E+00\n", "f, line 7: too few values: the line has 2 where 3 are due"},
  {BOEING_E "134\n122\n 1.0E+00 2.0E+00 3.0E+00\n 4.0E+00\n", "f, line 8: too many entries"},
  {BOEING_E "134\n122\n       1       2       3\n", "f, line 7: '1' is ambiguous: it has no decimal point"},
  {"title\nrhsrd case     r 2 1 2\n(2E8.1)\n1.0 2.0\n", "f, line 2: this file holds right-hand sides, but no matrix"},
  /* Headers that claim more than the file holds. */
  {GENERAL "2000000000 2000000000 1\n1 1 1\n",
   "f, line 3: the header claims 2000000000 rows, but the file holds only 1 entries"},
  {GENERAL "2 2 100000000000000\n1 1 1\n", "f, line 3: too few entries"},
  {ARRAY "100000000 100000000\n1\n", "f, line 3: too few entries"},
  {"title\n3 1 1 1 0\nRUA 2000000000 2000000000 2000000000 0\n(3I1) (3I1) (3E8.1)\n134\n",
   "f, line 5: too few pointers"},
  {"title\n3 1 1 1 1\nRUE 2000000000 1 1 1\n(2I1) (1I1) (1E8.1) (1E8.1)\nF 1 0\n12\n1\n1.0\n1.0\n",
   "f, line 8: the header claims 2000000000 rows"},
};

/* For a matrix of two rows. */
static const Wrong wrongVectors[] = {
  {ARRAY "3 1\n1\n2\n3\n", "f, line 2: the right-hand side is 3 by 1, but the matrix has 2 rows"},
  {GENERAL "2 2 1\n1 1 1\n", "f, line 2: this is a 2 by 2 matrix, not a right-hand side"},
  {"1\n", "f, line 1: too few entries"},
  {"1\n2\n3\n", "f, line 3: too many entries"},
  {"1,5\n2,5\n", "f, line 1: '1,5' has a decimal comma"},
#if defined(PETSC_USE_REAL_DOUBLE)
  {GENERAL "2 1 2\n2 1 1e308\n2 1 1e308\n",
   "f, line 4: the sum of the entries in row 2 of the right-hand side overflows"},
#endif
};

static PetscErrorCode CheckUntidy(const char *text)
{
  const PetscScalar a[]  = {1, 0, -25, 0.5};
  const List        file = {.items = (void *)text, .count = strlen(text)};

  PetscFunctionBeginUser;
  PetscCall(ExpectSystem(text, &file, (Choices){0}, 2, a, NULL));
  PetscCall(SaveSeed(strstr(text, "I1)") ? "boeing" : "table", &file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckUntidyVector(const char *text)
{
  const PetscScalar b[] = {1.5, -2};

  return ExpectSystem(text, &(List){.items = (void *)text, .count = strlen(text)}, (Choices){0}, 2, NULL, b);
}

static PetscErrorCode CheckRefused(const void *bytes, size_t count, PetscInt order, const char *message)
{
  return ExpectRefusal(bytes, count, order, (Choices){0}, message);
}

static PetscErrorCode AppendWords(List *file, const int *words, int count)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < count; k++) PetscCall(AppendBigEndian(file, (unsigned long long)words[k], 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWrongBinaries(void)
{
  enum {
    M   = MAT_FILE_CLASSID,
    V   = VEC_FILE_CLASSID,
    ONE = 0x3ff00000 /* the first half of 1.0 */
  };
  static const struct {
    int         count, words[16];
    const char *message;
  } files[] = {
    {3, {M, 1, 1}, "f, byte 12: the file ends within the header"},
    {4, {M, 1, 2, 0}, "f, byte 16: the matrix is 1 by 2, not square"},
    {4, {M, -1, -1, 0}, "f, byte 16: the header claims a -1 by -1 matrix"},
    {5, {M, 2000000000, 2000000000, 2000000000, 1}, "f, byte 20: the file ends within the row lengths"},
    {6, {M, 20000000, 20000000, -1, ONE, 0}, "the file ends within the values"},
    {5, {M, 1, 1, 1, 2}, "f, byte 20: row 0 claims 2 entries"},
    {6, {M, 1, 1, 1, 1, 1}, "f, byte 24: the column index 1 is outside 0 to 0"},
    {8, {M, 1, 1, 1, 1, 0, 0x7ff80000, 0}, "a value is not finite"},
    {14, {M, 1, 1, 1, 1, 0, ONE, 0, V, 2, ONE, 0, ONE, 0}, "the vector has 2 entries, but the matrix has 1 rows"},
    {4, {V, 1, ONE, 0}, "the file holds a vector, but no matrix"},
    {4, {V, 2000000000, ONE, 0}, "the file ends within the values"},
  };

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(files); k++) {
    List file = {0};

    PetscCall(AppendWords(&file, files[k].words, files[k].count));
    PetscCall(CheckRefused(file.items, file.count, 0, files[k].message));
    PetscCall(ListClear(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `head`, then `piece` over and over: 10 MB of it or, gzipped, a gigabyte. */
static PetscErrorCode CheckEndless(const void *head, size_t headSize, const char *piece, bool gzipped,
                                   const char *message)
{
  List file = {0}, block = {0}, packed = {0};

  PetscFunctionBeginUser;
  while (block.count < 1000000) PetscCall(ListAppend(&block, piece, PetscMax(strlen(piece), 1), 1));
  if (gzipped) {
    PetscCall(AppendGzipped(&file, head, headSize));
    PetscCall(AppendGzipped(&packed, block.items, block.count));
    for (int k = 0; k < 1000; k++) PetscCall(ListAppend(&file, packed.items, packed.count, 1));
  } else {
    PetscCall(ListAppend(&file, head, headSize, 1));
    for (int k = 0; k < 10; k++) PetscCall(ListAppend(&file, block.items, block.count, 1));
  }
  PetscCall(CheckRefused(file.items, file.count, 0, message));
  PetscCall(ListClear(&file));
  PetscCall(ListClear(&block));
  PetscCall(ListClear(&packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row lengths may compress well, but not anew for each matrix of a file. */
static PetscErrorCode CheckEndlessMatrices(void)
{
  static const int empty[100004] = {MAT_FILE_CLASSID, 100000, 100000};
  List             plain = {0}, packed = {0}, file = {0};

  PetscFunctionBeginUser;
  PetscCall(AppendWords(&plain, empty, PETSC_STATIC_ARRAY_LENGTH(empty)));
  PetscCall(AppendGzipped(&packed, plain.items, plain.count));
  for (int k = 0; k < 2000; k++) PetscCall(ListAppend(&file, packed.items, packed.count, 1));
  PetscCall(CheckRefused(file.items, file.count, 0, "gzip bomb"));
  PetscCall(ListClear(&plain));
  PetscCall(ListClear(&packed));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLimits(void)
{
  static const struct {
    const char *head, *piece;
    bool        gzipped;
    const char *message;
  } files[] = {
    {GENERAL "1 1 1\n", "1", false, "f, line 3: the line is longer than"},
    {GENERAL "%", "x", false, "f, line 2: the line is longer than"},
    {GENERAL, "% endless comments\n", false, "more than 8 MB of comments and blank lines"},
    {GENERAL, "\n", true, "gzip bomb"},
    {"", "", true, "a zero byte"},
    {SYMMETRIC "2 2 100000000000\n", "2 1 1\n", true, "gzip bomb"},
    {ARRAY "100000 100000\n", "0\n", true, "gzip bomb"},
    {ARRAY "100000 100000\n", "1\n", true, "gzip bomb"},
    {"title\n3 1 1 1 0\nRUA 2000000000 2000000000 1 0\n(8I1) (8I1) (3E8.1)\n", "11111111\n", true, "gzip bomb"},
  };
  const int headers[][4] = {{MAT_FILE_CLASSID, 2000000000, 2000000000, 0},
                            {MAT_FILE_CLASSID, 100000, 100000, -1},
                            {VEC_FILE_CLASSID, 2000000000}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(files); k++)
    PetscCall(CheckEndless(files[k].head, strlen(files[k].head), files[k].piece, files[k].gzipped, files[k].message));
  PetscCall(CheckEndlessMatrices());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(headers); k++) {
    List head = {0};

    PetscCall(AppendWords(&head, headers[k], 4));
    PetscCall(CheckEndless(head.items, head.count, "", true, "gzip bomb"));
    PetscCall(ListClear(&head));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A gzipped file that is cut anywhere, or whose checksum is wrong, is refused. */
static PetscErrorCode CheckDamagedGzip(void)
{
  List file = {0};

  PetscFunctionBeginUser;
  PetscCall(AppendGzipped(&file, untidy[0], strlen(untidy[0])));
  for (size_t count = 2; count < file.count; count++)
    PetscCall(CheckRefused(file.items, count, 0, "the file is cut short"));
  file.count -= 8; /* the checksum and the length */
  PetscCall(AppendBigEndian(&file, 0, 8));
  PetscCall(CheckRefused(file.items, file.count, 0, "the gzip data is damaged"));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values and row lengths of a grid's matrix compress a thousandfold, yet it is no bomb. */
static PetscErrorCode CheckCompressibleMatrix(void)
{
  const int n = 400000, header[] = {MAT_FILE_CLASSID, n, n, n}, one = 1, value[] = {0x3ff00000, 0};
  List      plain = {0}, file = {0};
  Reading   reading;

  PetscFunctionBeginUser;
  PetscCall(AppendWords(&plain, header, 4));
  for (int i = 0; i < n; i++) PetscCall(AppendWords(&plain, &one, 1));
  for (int i = 0; i < n; i++) PetscCall(AppendWords(&plain, &i, 1));
  for (int i = 0; i < n; i++) PetscCall(AppendWords(&plain, value, 2));
  PetscCall(AppendGzipped(&file, plain.items, plain.count));
  PetscCall(ListClear(&plain));
  PetscCall(ReadBytes(file.items, file.count, 0, &reading));
  PetscCheck(reading.rows.order == n && reading.rows.values[n - 1] == 1, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "the identity is not read: %s", reading.refusal);
  PetscCall(ReadingClear(&reading));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(untidy); k++) PetscCall(CheckUntidy(untidy[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(untidyVectors); k++) PetscCall(CheckUntidyVector(untidyVectors[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrongMatrices); k++)
    PetscCall(CheckRefused(wrongMatrices[k].text, strlen(wrongMatrices[k].text), 0, wrongMatrices[k].message));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrongVectors); k++)
    PetscCall(CheckRefused(wrongVectors[k].text, strlen(wrongVectors[k].text), 2, wrongVectors[k].message));
  PetscCall(CheckWrongBinaries());
  PetscCall(CheckDamagedGzip());
  PetscCall(CheckLimits());
  PetscCall(CheckCompressibleMatrix());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    args: -malloc_debug
    output_file: output/empty.out

TEST*/
