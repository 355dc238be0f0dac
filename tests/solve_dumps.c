static const char help[] =
  "Checks that what PETSc's viewers write is read as the system that was dumped, or refused as ambiguous.\n";

#include "solve_files.h"
#include <petscmat.h>

enum {
  N = 4
};

#if defined(PETSC_USE_COMPLEX)
  #define Z(re, im) ((re) + (im)*PETSC_i)
#else
  #define Z(re, im) (re)
#endif

static PetscErrorCode AppendView(PetscObject object, PetscViewerType type, PetscViewerFormat format, List *file)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_SELF, &viewer));
  PetscCall(PetscViewerSetType(viewer, type));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetName(viewer, "solve_dumps.tmp"));
  PetscCall(PetscViewerPushFormat(viewer, format));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(TakeFile("solve_dumps.tmp", file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendMatrix(const PetscScalar *a, MatType class, PetscInt blockSize, PetscViewerType type,
                                   PetscViewerFormat format, List *file)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_SELF, &A));
  PetscCall(MatSetSizes(A, N, N, N, N));
  PetscCall(MatSetBlockSize(A, blockSize));
  PetscCall(MatSetType(A, class));
  PetscCall(MatSetUp(A));
  for (int k = 0; k < N * N; k++)
    if (a[k] != 0 && (strcmp(class, MATSBAIJ) != 0 || k / N <= k % N))
      PetscCall(MatSetValue(A, k / N, k % N, a[k], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(AppendView((PetscObject)A, type, format, file));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendVector(const PetscScalar *b, PetscViewerType type, PetscViewerFormat format, List *file)
{
  Vec v;

  PetscFunctionBeginUser;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, N, b, &v));
  PetscCall(AppendView((PetscObject)v, type, format, file));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric matrix in every class and format. Where SBAIJ's triangle leaves a doubt, the refusal names the flag. */
static PetscErrorCode CheckClass(MatType class, PetscInt blockSize)
{
  const PetscScalar a[N * N]   = {4, -1.5, 0, Z(1, -2), -1.5, Z(5, 0.5), 0.25, 0, 0, 0.25, 6, 2, Z(1, -2), 0, 2, 7},
                          b[N] = {1, Z(-2.5, -1), 0, Z(3, 2)};
  const PetscViewerFormat formats[] = {PETSC_VIEWER_NATIVE, PETSC_VIEWER_DEFAULT, PETSC_VIEWER_ASCII_MATLAB,
                                       PETSC_VIEWER_ASCII_DENSE, PETSC_VIEWER_ASCII_INDEX};

  PetscFunctionBeginUser;
  for (int k = 0; k < (strcmp(class, MATAIJ) ? 3 : 5); k++) {
    const PetscViewerType type     = k ? PETSCVIEWERASCII : PETSCVIEWERBINARY;
    const bool            doubtful = !strcmp(class, MATSBAIJ) && (k == 0 || (k == 1 && PetscDefined(USE_COMPLEX)));
    List                  file     = {0};
    char                  label[64];

    PetscCall(PetscSNPrintf(label, sizeof(label), "%s, block size %d, format %d", class, (int)blockSize, k));
    PetscCall(AppendMatrix(a, class, blockSize, type, formats[k], &file));
    PetscCall(AppendVector(b, type, formats[k], &file));
    if (doubtful) PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "-triangle symmetric"));
    PetscCall(
      ExpectSystem(label, &file, (Choices){.triangle = doubtful ? TRIANGLE_SYMMETRIC : TRIANGLE_UNDECIDED}, N, a, b));
    PetscCall(ExpectSystem(label, &file, (Choices){0}, N, NULL, b));
    PetscCall(SaveSeed(k ? "petsctext" : "petscbinary", &file));
    PetscCall(ListClear(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTriangles(void)
{
  const char *const        lower = PetscDefined(USE_COMPLEX) ? "1 1 1 0\n2 1 2 3\n2 2 4 0\n" : "1 1 1\n2 1 2\n2 2 4\n",
                    *const both  = "1 2 1\n2 1 1\n";
  const PetscScalar        alone[] = {1, 0, Z(2, 3), 4}, hermitian[] = {1, Z(2, -3), Z(2, 3), 4};
  const List               file = {.items = (void *)lower, .count = strlen(lower)};

  PetscFunctionBeginUser;
  PetscCall(ExpectSystem("a triangle alone", &file, (Choices){.triangle = TRIANGLE_ALONE}, 2, alone, NULL));
  PetscCall(ExpectSystem("a Hermitian triangle", &file, (Choices){.triangle = TRIANGLE_HERMITIAN}, 2, hermitian, NULL));
  PetscCall(ExpectRefusal(both, strlen(both), 0, (Choices){.triangle = TRIANGLE_SYMMETRIC}, "this matrix has both"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A, B and C are matrices, and a, b and c their vectors. The documented dump of three solves leaves ABCc. */
static PetscErrorCode CheckSeries(PetscViewerType type, PetscViewerFormat format)
{
  static const struct {
    const char *objects;
    int         system;
    const char *expected; /* a matrix, or - for a file of -rhs; then a vector, or -. NULL for a refusal */
  } cases[] = {{"ABCc", 0, "Cc"},   {"ABCc", 1, "A-"},   {"ABCc", 3, "Cc"}, {"ABCc", 4, NULL},  {"AaBbCc", 0, "Aa"},
               {"AaBbCc", 2, "Bb"}, {"AacBbc", 2, "Bb"}, {"aAbB", 0, "Aa"}, {"aAbB", 2, "Bb"},  {"ABC", 0, "A-"},
               {"abc", 0, "-a"},    {"abc", 3, "-c"},    {"a", 3, "-a"},    {"AacBbc", 2, "-b"}};
  PetscScalar a[3][N * N] = {{0}}, b[3][N];

  PetscFunctionBeginUser;
  for (int s = 0; s < 3; s++)
    for (int i = 0; i < N; i++) a[s][i * N + (i + s) % N] = b[s][i] = 1 + s + i;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const char   *expected = cases[k].expected;
    const Choices choices  = {.system = cases[k].system, .triangle = TRIANGLE_ALONE};
    List          file     = {0};

    for (const char *c = cases[k].objects; *c; c++)
      PetscCall(*c < 'a' ? AppendMatrix(a[*c - 'A'], MATAIJ, 1, type, format, &file)
                         : AppendVector(b[*c - 'a'], type, format, &file));
    if (expected)
      PetscCall(ExpectSystem(cases[k].objects, &file, choices, N, expected[0] == '-' ? NULL : a[expected[0] - 'A'],
                             expected[1] == '-' ? NULL : b[expected[1] - 'a']));
    else PetscCall(ExpectRefusal(file.items, file.count, 0, choices, "there is no -system 4"));
    PetscCall(SaveSeed(strcmp(type, PETSCVIEWERBINARY) ? "petsctext" : "petscbinary", &file));
    PetscCall(ListClear(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a number of `size` bytes. */
static PetscErrorCode AppendReal(List *file, double value, int size)
{
  const union {
    float    value;
    unsigned bits;
  } narrow = {(float)value};
  const union {
    double             value;
    unsigned long long bits;
  } wide                        = {value};
  const unsigned long long sign = wide.bits & 1ULL << 63, magnitude = wide.bits - sign;

  PetscFunctionBeginUser;
  if (size < 16) PetscCall(AppendBigEndian(file, size == 4 ? narrow.bits : wide.bits, size));
  else {
    PetscCall(AppendBigEndian(file, magnitude ? sign | ((magnitude >> 4) + ((16383ULL - 1023) << 48)) : 0, 8));
    PetscCall(AppendBigEndian(file, magnitude << 60, 8));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each type is read as itself, but for round values of a rare type, which are refused as ambiguous. */
static PetscErrorCode CheckScalar(ScalarType type, bool round)
{
  enum {
    ORDER = 6
  };
  const int size        = 4 << (type - SCALAR_SINGLE) % 3,
            header[]    = {MAT_FILE_CLASSID, ORDER, ORDER, MATRIX_BINARY_FORMAT_DENSE};
  const bool  isComplex = type >= SCALAR_SINGLE_COMPLEX, rare = type == SCALAR_QUAD || type == SCALAR_SINGLE_COMPLEX;
  PetscScalar a[ORDER * ORDER];
  List        file = {0};

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) PetscCall(AppendBigEndian(&file, (unsigned long long)header[k], 4));
  for (int k = 0; k < ORDER * ORDER; k++) {
    const double re = round ? (k % (ORDER + 1) ? -1 : 4) : 1e12 * sin(k + 1),
                 im = round || !isComplex || !PetscDefined(USE_COMPLEX) ? 0 : 1e12 * cos(k);

    a[k] = size == 4 ? Z((PetscReal)(float)re, (PetscReal)(float)im) : Z((PetscReal)re, (PetscReal)im);
    PetscCall(AppendReal(&file, re, size));
    if (isComplex) PetscCall(AppendReal(&file, im, size));
  }
  if (rare && round) PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "pass one of them"));
  else PetscCall(ExpectSystem(ScalarNames[type], &file, (Choices){0}, ORDER, a, NULL));
  PetscCall(ExpectSystem(ScalarNames[type], &file, (Choices){.scalar = type}, ORDER, a, NULL));
  if (type != SCALAR_SINGLE)
    PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){.scalar = SCALAR_SINGLE}, "is -scalar right?"));
  PetscCall(SaveSeed("petscbinary", &file));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const MatType classes[] = {MATAIJ, MATBAIJ, MATSBAIJ, MATDENSE};

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (int k = 0; k < 8; k++) PetscCall(CheckClass(classes[k / 2], 1 + k % 2));
  PetscCall(CheckTriangles());
  PetscCall(CheckSeries(PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT));
  PetscCall(CheckSeries(PETSCVIEWERASCII, PETSC_VIEWER_DEFAULT));
  PetscCall(CheckSeries(PETSCVIEWERASCII, PETSC_VIEWER_ASCII_MATLAB));
  for (int type = SCALAR_SINGLE; type < SCALAR_TYPES; type++)
    for (int round = 0; round < 2; round++) PetscCall(CheckScalar((ScalarType)type, round));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
