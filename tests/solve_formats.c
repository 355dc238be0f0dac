static const char help[] =
  "Writes random systems in every format and encoding, and checks that they read back exactly.\n"
  "  -seeds <folder>  also save the smallest there, for the fuzzer\n";

#include "solve_files.h"
#include <petscmat.h>

enum {
  LARGEST_ORDER = 12,
  SEED_ORDER    = 3
};

typedef struct {
  int         n;
  Symmetry    symmetry;
  bool        isComplex, isInteger; /* how values are written */
  PetscScalar a[LARGEST_ORDER][LARGEST_ORDER], b[LARGEST_ORDER];
} Sample;

typedef enum {
  HOLDS_MATRIX = 1,
  HOLDS_RHS    = 2,
  HOLDS_BOTH   = 3
} Holds;

static int Draw(int bound)
{
  static unsigned long long state = 1;

  state = state * 6364136223846793005ULL + 1442695040888963407ULL;
  return (int)(state >> 33) % bound;
}

/* Sixteenths are exact in single precision and in every format below. */
static PetscScalar DrawValue(const Sample *s)
{
  PetscScalar value = (PetscReal)(2 * Draw(100) - 99) / (s->isInteger ? 1 : 16);

#if defined(PETSC_USE_COMPLEX)
  if (s->isComplex) value += PETSC_i * (PetscReal)(Draw(100) - 50) / 16;
#endif
  return value;
}

static void DrawSample(Sample *s)
{
  for (int i = 0; i < s->n; i++) {
    s->b[i] = DrawValue(s);
    for (int j = 0; j < s->n; j++) s->a[i][j] = Draw(3) || j == 0 ? DrawValue(s) : 0;
  }
  for (int i = 0; i < s->n && s->symmetry != SYMMETRY_GENERAL; i++) {
    if (s->symmetry == SYMMETRY_SKEW) s->a[i][i] = 0;
    if (s->symmetry == SYMMETRY_HERMITIAN) s->a[i][i] = PetscRealPart(s->a[i][i]);
    for (int j = 0; j < i; j++)
      s->a[j][i] = s->symmetry == SYMMETRY_HERMITIAN ? PetscConj(s->a[i][j])
                                                     : (s->symmetry == SYMMETRY_SKEW ? -1 : 1) * s->a[i][j];
  }
}

/* Of column j, in the stored triangle. */
static int FirstRow(const Sample *s, int j)
{
  return s->symmetry == SYMMETRY_GENERAL ? 0 : j + (s->symmetry == SYMMETRY_SKEW);
}

/* The stored part by columns, counted from 1. */
typedef struct {
  int         count, start[LARGEST_ORDER + 1], rows[LARGEST_ORDER * LARGEST_ORDER];
  PetscScalar values[LARGEST_ORDER * LARGEST_ORDER];
} Columns;

static Columns Compress(const Sample *s, bool dense)
{
  Columns c = {.start = {1}};

  for (int j = 0; j < s->n; j++) {
    for (int i = FirstRow(s, j); i < s->n; i++) {
      if (!dense && s->a[i][j] == 0) continue;
      c.rows[c.count]     = i + 1;
      c.values[c.count++] = s->a[i][j];
    }
    c.start[j + 1] = c.count + 1;
  }
  return c;
}

/* ---- Matrix Market ---- */

static PetscErrorCode WriteValueLine(List *file, const Sample *s, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(Append(file, s->isComplex ? "%.17g %.17g\n" : "%.17g\n", (double)PetscRealPart(value),
                   (double)PetscImaginaryPart(value)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteMatrixMarket(List *file, const Sample *s, int variant, Holds *holds)
{
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian"};
  const char              *field        = s->isComplex ? "complex" : s->isInteger ? "integer" : "real";
  const bool               array = variant % 2, rhs = variant / 2;
  const Columns            c = Compress(s, array);

  PetscFunctionBeginUser;
  *holds = rhs ? HOLDS_RHS : HOLDS_MATRIX;
  PetscCall(Append(file, "%%%%MatrixMarket matrix %s %s %s\n%% a comment\n", array ? "array" : "coordinate", field,
                   symmetries[rhs ? 0 : s->symmetry]));
  PetscCall(Append(file, array ? "%d %d\n" : "%d %d %d\n", s->n, rhs ? 1 : s->n, rhs ? s->n : c.count));
  for (int j = rhs ? 0 : s->n; j < s->n; j++) {
    if (!array) PetscCall(Append(file, "%d 1 ", j + 1));
    PetscCall(WriteValueLine(file, s, s->b[j]));
  }
  for (int j = 0; j < s->n && !rhs; j++) {
    for (int k = c.start[j] - 1; k < c.start[j + 1] - 1; k++) {
      if (!array) PetscCall(Append(file, "%d %d ", c.rows[k], j + 1));
      PetscCall(WriteValueLine(file, s, c.values[k]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Harwell-Boeing and Rutherford-Boeing, in fields so narrow that they touch ---- */

static PetscErrorCode WriteIntegers(List *file, const int *numbers, int count, int width)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < count; k++)
    PetscCall(Append(file, "%*d%s", width, numbers[k], k % 8 == 7 || k == count - 1 ? "\n" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteValues(List *file, const Sample *s, const PetscScalar *values, int count)
{
  const int parts = s->isComplex ? 2 : 1;

  PetscFunctionBeginUser;
  for (int k = 0; k < count * parts; k++) {
    const double part = (double)(k % parts ? PetscImaginaryPart(values[k / parts]) : PetscRealPart(values[k / parts]));
    char         field[32];

    (void)snprintf(field, sizeof(field), s->isInteger ? "%3.0f" : "%13.6E", part);
    if (!s->isInteger) field[9] = 'D';
    PetscCall(Append(file, "%s%s", field, k % 5 == 4 || k == count * parts - 1 ? "\n" : ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A right-hand side as one sparse column. */
static PetscErrorCode WriteFullColumnPattern(List *file, int n)
{
  const int start[2] = {1, n + 1};
  int       rows[LARGEST_ORDER];

  PetscFunctionBeginUser;
  for (int i = 0; i < n; i++) rows[i] = i + 1;
  PetscCall(WriteIntegers(file, start, 2, 3));
  PetscCall(WriteIntegers(file, rows, n, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An elemental file has one element, which holds the whole matrix. */
static PetscErrorCode WriteBoeing(List *file, const Sample *s, int variant, Holds *holds)
{
  enum {
    RUTHERFORD,
    DENSE_RHS,
    SPARSE_RHS,
    ELEMENTAL,
    DENSE_SUPPLEMENT,
    SPARSE_SUPPLEMENT
  };
  const char   *format    = s->isInteger ? "(5I3)" : "(1P,5D13.6)";
  const int     field     = s->isComplex ? 'c' : s->isInteger ? 'i' : 'r';
  const bool    elemental = variant == ELEMENTAL, sparse = variant == SPARSE_RHS || variant == SPARSE_SUPPLEMENT;
  const Columns c = Compress(s, elemental);

  PetscFunctionBeginUser;
  *holds = variant == RUTHERFORD ? HOLDS_MATRIX : variant >= DENSE_SUPPLEMENT ? HOLDS_RHS : HOLDS_BOTH;
  PetscCall(Append(file, "%-72s%-8s\n", "A title", "KEY"));
  if (*holds == HOLDS_RHS)
    PetscCall(Append(file, "rhsr%c %-8s %c %13d %13d %13d\n%s%s\n", sparse ? 's' : 'd', "case", field, s->n, 1, s->n,
                     sparse ? "(8I3) (8I2) " : "", format));
  else {
    PetscCall(Append(file, variant == RUTHERFORD ? "%14d%14d%14d%14d\n" : "%14d%14d%14d%14d%14d\n", 4, 1, 1, 1, 1));
    PetscCall(Append(file, "%c%c%c%25d%14d%14d%14d\n", field, "uszh"[s->symmetry], elemental ? 'e' : 'a', s->n,
                     elemental ? 1 : s->n, elemental ? s->n : c.count, elemental ? c.count : 0));
    PetscCall(Append(file, "%-16s%-16s%-20s%-20s\n", "(8I3)", "(8I2)", format, variant == RUTHERFORD ? "" : format));
    if (variant != RUTHERFORD) PetscCall(Append(file, "%-14s%14d%14d\n", variant == DENSE_RHS ? "F" : "M", 1, s->n));
    if (elemental) PetscCall(WriteFullColumnPattern(file, s->n));
    else {
      PetscCall(WriteIntegers(file, c.start, s->n + 1, 3));
      PetscCall(WriteIntegers(file, c.rows, c.count, 2));
    }
    PetscCall(WriteValues(file, s, c.values, c.count));
  }
  if (sparse) PetscCall(WriteFullColumnPattern(file, s->n));
  if (variant != RUTHERFORD) PetscCall(WriteValues(file, s, s->b, s->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Triplets, with all their zeros ---- */

static PetscErrorCode WriteTable(List *file, const Sample *s, int variant, Holds *holds)
{
  static const char *const headings[] = {"", "row,col,value,imag\n", "A title\ni;j;re;im\n"};
  const char               separator  = " ,;"[variant / 2];
  const int                base       = variant % 2;

  PetscFunctionBeginUser;
  *holds = HOLDS_MATRIX;
  PetscCall(Append(file, "%s", headings[variant / 2]));
  for (int k = 0; k < s->n * s->n; k++) {
    const PetscScalar value = s->a[k % s->n][k / s->n];

    PetscCall(Append(file, "%d%c%d%c%.17g", k % s->n + base, separator, k / s->n + base, separator,
                     (double)PetscRealPart(value)));
    PetscCall(
      Append(file, s->isComplex || variant > 1 ? "%c%.17g\n" : "\n", separator, (double)PetscImaginaryPart(value)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- PETSc binary, as builds of every index and scalar type write it ---- */

static PetscErrorCode WriteScalar(List *file, PetscScalar value, int size)
{
  const union {
    double             parts[2];
    unsigned long long bits[2];
  } wide = {{(double)PetscRealPart(value), (double)PetscImaginaryPart(value)}};
  const union {
    float    value;
    unsigned bits;
  } single = {(float)wide.parts[0]};

  PetscFunctionBeginUser;
  if (size == 4) PetscCall(AppendBigEndian(file, single.bits, 4));
  for (int p = 0; p < size / 8; p++) PetscCall(AppendBigEndian(file, wide.bits[p], 8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBinaryMat(List *file, const Sample *s, bool dense, int indexSize, int scalarSize)
{
  int lengths[LARGEST_ORDER] = {0}, header[4] = {MAT_FILE_CLASSID, s->n, s->n, 0};

  PetscFunctionBeginUser;
  for (int k = 0; k < s->n * s->n; k++) lengths[k / s->n] += s->a[k / s->n][k % s->n] != 0;
  for (int i = 0; i < s->n; i++) header[3] += lengths[i];
  if (dense) header[3] = MATRIX_BINARY_FORMAT_DENSE;
  for (int k = 0; k < 4; k++) PetscCall(AppendBigEndian(file, (unsigned long long)header[k], indexSize));
  for (int i = 0; i < s->n && !dense; i++) PetscCall(AppendBigEndian(file, lengths[i], indexSize));
  for (int k = 0; k < s->n * s->n && !dense; k++)
    if (s->a[k / s->n][k % s->n] != 0) PetscCall(AppendBigEndian(file, k % s->n, indexSize));
  for (int k = 0; k < s->n * s->n; k++)
    if (dense || s->a[k / s->n][k % s->n] != 0) PetscCall(WriteScalar(file, s->a[k / s->n][k % s->n], scalarSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBinary(List *file, const Sample *s, int variant, Holds *holds)
{
  /* Sparse and dense matrices, and vectors. */
  static const char *const objects[] = {"m", "mv", "vm", "dv", "mmv", "v"};
  const int                indexSize = variant % 2 ? 8 : 4, scalarSize = s->isComplex ? 16 : s->isInteger ? 4 : 8;

  PetscFunctionBeginUser;
  *holds = variant / 2 == 0 ? HOLDS_MATRIX : variant / 2 == 5 ? HOLDS_RHS : HOLDS_BOTH;
  for (const char *object = objects[variant / 2]; *object; object++) {
    if (*object != 'v') {
      PetscCall(WriteBinaryMat(file, s, *object == 'd', indexSize, scalarSize));
      continue;
    }
    PetscCall(AppendBigEndian(file, VEC_FILE_CLASSID, indexSize));
    PetscCall(AppendBigEndian(file, s->n, indexSize));
    for (int i = 0; i < s->n; i++) PetscCall(WriteScalar(file, s->b[i], scalarSize));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Encodings, and reading back ---- */

typedef enum {
  PLAIN,
  GZIP,
  GZIP_TWO_MEMBERS,
  CR_LF, /* from here on, for text alone */
  CR,
  NO_FINAL_NEWLINE,
  BLANK_LINES,
  UTF8_MARK,
  UTF16_LITTLE,
  UTF16_BIG,
  UTF16_UNMARKED,
  UTF32,
  ENCODINGS
} Encoding;

static PetscErrorCode Encode(const List *plain, Encoding encoding, List *file)
{
  const char  *bytes = plain->items;
  const size_t half  = encoding == GZIP ? 0 : plain->count / 2;

  PetscFunctionBeginUser;
  if (encoding == GZIP || encoding == GZIP_TWO_MEMBERS) {
    if (half) PetscCall(AppendGzipped(file, bytes, half));
    PetscCall(AppendGzipped(file, bytes + half, plain->count - half));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Append(file, "%s",
                   encoding == UTF8_MARK      ? "\xef\xbb\xbf"
                   : encoding == UTF16_LITTLE ? "\xff\xfe"
                   : encoding == UTF16_BIG    ? "\xfe\xff"
                                              : ""));
  for (size_t k = 0; k < plain->count - (encoding == NO_FINAL_NEWLINE); k++) {
    const unsigned c = (unsigned char)bytes[k];

    if (c == '\n' && (encoding == CR_LF || encoding == CR || encoding == BLANK_LINES))
      PetscCall(Append(file, encoding == CR_LF ? "\r\n" : encoding == CR ? "\r" : "\n \t\n%% note\n"));
    else if (encoding == UTF16_LITTLE || encoding == UTF16_UNMARKED) PetscCall(AppendBigEndian(file, c << 8, 2));
    else PetscCall(AppendBigEndian(file, c, encoding == UTF32 ? 4 : encoding == UTF16_BIG ? 2 : 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReadsBack(const List *file, const Sample *s, Holds holds, const char *label)
{
  PetscScalar a[LARGEST_ORDER * LARGEST_ORDER];

  PetscFunctionBeginUser;
  for (int k = 0; k < s->n * s->n; k++) a[k] = s->a[k / s->n][k % s->n];
  /* A random matrix may happen to be triangular. */
  PetscCall(ExpectSystem(label, file, (Choices){.triangle = TRIANGLE_ALONE}, s->n, holds & HOLDS_MATRIX ? a : NULL,
                         holds & HOLDS_RHS ? s->b : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAllFormats(const Sample *s)
{
  static const struct {
    const char *name;
    PetscErrorCode (*write)(List *, const Sample *, int variant, Holds *);
    int variants, encodings;
  } formats[] = {
    {"matrixmarket", WriteMatrixMarket, 4, ENCODINGS},
    {"boeing", WriteBoeing, 6, ENCODINGS},
    {"table", WriteTable, 6, ENCODINGS},
    {"petscbinary", WriteBinary, 12, CR_LF},
  };

  PetscFunctionBeginUser;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(formats); f++) {
    for (int k = 0; k < formats[f].variants * formats[f].encodings; k++) {
      const int variant = k / formats[f].encodings, encoding = k % formats[f].encodings;
      List      plain = {0}, file = {0};
      Holds     holds;
      char      label[128];

      PetscCall(PetscSNPrintf(label, sizeof(label), "%s/order%d-symmetry%d-field%d-variant%d-encoding%d",
                              formats[f].name, s->n, (int)s->symmetry, s->isInteger + 2 * s->isComplex, variant,
                              encoding));
      PetscCall(formats[f].write(&plain, s, variant, &holds));
      PetscCall(Encode(&plain, (Encoding)encoding, &file));
      PetscCall(CheckReadsBack(&file, s, holds, label));
      if (s->n == SEED_ORDER) PetscCall(SaveSeed(formats[f].name, &file));
      PetscCall(ListClear(&plain));
      PetscCall(ListClear(&file));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const int orders[] = {1, SEED_ORDER, LARGEST_ORDER};

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(orders); k++) {
    for (int symmetry = SYMMETRY_GENERAL; symmetry <= SYMMETRY_HERMITIAN; symmetry++) {
      for (int field = 0; field < 3; field++) {
        Sample sample = {
          .n = orders[k], .symmetry = (Symmetry)symmetry, .isInteger = field == 1, .isComplex = field == 2};

        DrawSample(&sample);
        PetscCall(CheckAllFormats(&sample));
      }
    }
  }
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
