static const char help[] = "Checks the reading of compressed files, archives, and NumPy's and MATLAB's files; or, "
                           "without the libraries, the message.\n";

#include "solve_files.h"
#if defined(HAVE_LIBARCHIVE)
  #include <archive.h>
  #include <archive_entry.h>
#endif
#if defined(HAVE_MATIO)
  #include <matio.h>
#endif

#define SCRATCH "solve_containers.tmp"

static const PetscScalar a[] = {4, -1, 0, 0, -2, 5, 0, 1, 0, 0, 6, 0, 0, 0, 3, 7}, b[] = {1, 2, 3, 4};
static const double      byRows[] = {4, -1, 0, 0, -2, 5, 0, 1, 0, 0, 6, 0, 0, 0, 3, 7},
                    byColumns[] = {4, -2, 0, 0, -1, 5, 0, 0, 0, 0, 6, 3, 0, 1, 0, 7}, rhs[] = {1, 2, 3, 4};

typedef struct {
  const char   *name, *type, *shape; /* the type is like <f8, and then F for Fortran's order */
  int           count;
  const double *values;
} Array;

#define VALUES(...) \
  (int)(sizeof((double[]){__VA_ARGS__}) / sizeof(double)), (const double[]) \
  { \
    __VA_ARGS__ \
  }

static PetscErrorCode AppendArray(const Array *array, List *file)
{
  const char kind = array->type[1];
  const int  size = kind == 'S' ? 1 : kind == 'U' ? 4 : array->type[2] - '0';
  char       header[119];

  PetscFunctionBeginUser;
  (void)snprintf(header, sizeof(header), "{'descr': '%.3s', 'fortran_order': %s, 'shape': (%s), }", array->type,
                 array->type[3] ? "True" : "False", array->shape);
  PetscCall(ListAppend(file, "\x93NUMPY\1\0\x76\0", 10, 1));
  PetscCall(Append(file, "%-117s\n", header));
  for (int k = 0; k < array->count; k++) {
    const union {
      double             value;
      unsigned long long bits;
    } wide                        = {array->values[k]};
    const unsigned long long bits = kind == 'f' ? wide.bits : (unsigned long long)(long long)wide.value;

    for (int byte = 0; byte < size; byte++)
      PetscCall(AppendBigEndian(file, bits >> 8 * (array->type[0] == '>' ? size - 1 - byte : byte), 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDenseArrays(void)
{
  const Array arrays[] = {{"rows", "<f8", "4, 4", 16, byRows},
                          {"columns", ">i2F", "4, 4", 16, byColumns},
                          {"vector", "|u1", "4,", 4, rhs},
                          {"not of numbers", "|O8", "", 0, rhs},
                          {"ends within the values", "<f8", "1000000, 1000000", 4, rhs}};

  PetscFunctionBeginUser;
  for (int k = 0; k < 5; k++) {
    List file = {0};

    PetscCall(AppendArray(&arrays[k], &file));
    if (k < 3) PetscCall(ExpectSystem(arrays[k].name, &file, (Choices){0}, 4, k < 2 ? a : NULL, k < 2 ? NULL : b));
    else PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, arrays[k].name));
    PetscCall(SaveSeed("numpy", &file));
    PetscCall(ListClear(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(HAVE_LIBARCHIVE)
  #define MATRIX \
    "%%MatrixMarket matrix coordinate real general\n4 4 8\n1 1 4\n1 2 -1\n2 1 -2\n2 2 5\n2 4 1\n3 3 6\n4 3 3\n4 4 7\n"
  #define OTHER "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n"
  #define TEXT(name, text) \
    { \
      name, \
      { \
        .items = (void *)(text), .count = sizeof(text) - 1 \
      } \
    }

typedef struct {
  const char *name;
  List        bytes;
} Member;

/* The format and the filter are in libarchive's words. */
static PetscErrorCode Pack(const char *format, const char *filter, const Member *members, int count, List *file)
{
  struct archive *archive = archive_write_new();
  bool            failed =
    archive_write_set_format_by_name(archive, format) || (filter && archive_write_add_filter_by_name(archive, filter));

  PetscFunctionBeginUser;
  failed = failed || archive_write_set_options(archive, filter && !strcmp(filter, "xz") ? "compression-level=0" : "") ||
           archive_write_open_filename(archive, SCRATCH);
  for (int k = 0; k < count && !failed; k++) {
    struct archive_entry *entry = archive_entry_new();

    archive_entry_set_pathname(entry, members[k].name);
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, (la_int64_t)members[k].bytes.count);
    failed = archive_write_header(archive, entry) ||
             archive_write_data(archive, members[k].bytes.items, members[k].bytes.count) < 0;
    archive_entry_free(entry);
  }
  PetscCheck(!failed && !archive_write_free(archive), PETSC_COMM_SELF, PETSC_ERR_LIB, "libarchive cannot write %s",
             format);
  file->count = 0;
  PetscCall(TakeFile(SCRATCH, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each compression alone, and around an archive laid out like the SuiteSparse collection's. */
static PetscErrorCode CheckCompression(const char *filter)
{
  const Member members[] = {TEXT("m/m_M.mtx", OTHER), TEXT("m/m_b.mtx", "1\n2\n3\n4\n"), TEXT("m/._m.mtx", "\1"),
                            TEXT("m/m.mtx", MATRIX)};
  List         file      = {0};

  PetscFunctionBeginUser;
  PetscCall(Pack("raw", filter, members + 3, 1, &file));
  PetscCall(ExpectSystem(filter, &file, (Choices){0}, 4, a, NULL));
  PetscCall(ExpectRefusal(file.items, file.count - 5, 0, (Choices){0}, "cut short"));
  PetscCall(Pack("ustar", filter, members, 4, &file));
  PetscCall(ExpectSystem(filter, &file, (Choices){0}, 4, a, b));
  PetscCall(ExpectSystem(filter, &file, (Choices){0}, 4, NULL, b));
  PetscCall(ExpectRefusal(file.items, file.count - 5, 0, (Choices){0}, "cut short"));
  PetscCall(SaveSeed("numpy", &file));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNames(void)
{
  const Member members[] = {TEXT("mass.mtx", OTHER), TEXT("stiffness.mtx", MATRIX), TEXT("load.txt", "1\n2\n3\n4\n")};
  List         file      = {0};

  PetscFunctionBeginUser;
  PetscCall(Pack("zip", NULL, members, 3, &file));
  PetscCall(
    ExpectRefusal(file.items, file.count, 0, (Choices){0}, "pass -matrix_name with one of mass.mtx, stiffness.mtx"));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){.matrixName = "damping"},
                          "-matrix_name damping is not in the file"));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){.matrixName = "load"},
                          "f, file load.txt, line 2: a matrix needs"));
  PetscCall(ExpectSystem("named files", &file, (Choices){.matrixName = "stiffness", .rhsName = "load.txt"}, 4, a, b));
  for (int depth = 0; depth < 2; depth++) PetscCall(Pack("zip", NULL, &(Member){"inner.zip", file}, 1, &file));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "nested"));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix gets the right-hand side of its own folder or number, or none. */
static PetscErrorCode CheckPairs(void)
{
  const Member folders[] = {TEXT("x/b.txt", "9\n9\n9\n9\n"), TEXT("x/A.mtx", OTHER), TEXT("y/A.mtx", MATRIX),
                            TEXT("y/b.txt", "1\n2\n3\n4\n")};
  const Member numbers[] = {TEXT("rhs1.txt", "9\n9\n9\n9\n"), TEXT("A1.mtx", OTHER), TEXT("A2.mtx", MATRIX),
                            TEXT("rhs2.txt", "1\n2\n3\n4\n")};
  Member       arrays[]  = {{"f.npy", {0}}, {"K.npy", {0}}};
  List         file      = {0};

  PetscFunctionBeginUser;
  for (int count = 3; count <= 4; count++) {
    PetscCall(Pack("zip", NULL, folders, count, &file));
    PetscCall(ExpectSystem("folders", &file, (Choices){.matrixName = "y/A.mtx"}, 4, a, count == 4 ? b : NULL));
    PetscCall(Pack("zip", NULL, numbers, count, &file));
    PetscCall(ExpectSystem("numbers", &file, (Choices){.matrixName = "A2"}, 4, a, count == 4 ? b : NULL));
  }
  PetscCall(AppendArray(&(Array){.type = "<f8", .shape = "4,", .count = 4, .values = rhs}, &arrays[0].bytes));
  PetscCall(AppendArray(&(Array){.type = "<f8", .shape = "4, 4", .count = 16, .values = byRows}, &arrays[1].bytes));
  PetscCall(Pack("zip", NULL, arrays, 2, &file));
  PetscCall(ExpectSystem("savez", &file, (Choices){0}, 4, a, b));
  for (int k = 0; k < 2; k++) PetscCall(ListClear(&arrays[k].bytes));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 20 MB of line endings, alone and as a file that nobody asked for. */
static PetscErrorCode CheckBombs(void)
{
  Member members[] = {TEXT("m/notes", ""), TEXT("m/m.mtx", MATRIX)};
  List   file      = {0};

  PetscFunctionBeginUser;
  members[0].bytes.count = 20000000;
  PetscCall(PetscMalloc(members[0].bytes.count, &members[0].bytes.items));
  memset(members[0].bytes.items, '\n', members[0].bytes.count);
  PetscCall(Pack("raw", "xz", members, 1, &file));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "bomb"));
  PetscCall(Pack("ustar", "xz", members, 2, &file));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "bomb"));
  PetscCall(Pack("zip", NULL, members, 2, &file));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "bomb"));
  PetscCall(ListClear(&members[0].bytes));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckScipy(void)
{
  const Array inRows  = {"data.npy", "<f8", "8,", VALUES(4, -1, -2, 5, 1, 6, 3, 7)},
              columns = {"indices.npy", "<i4", "8,", VALUES(0, 1, 0, 1, 3, 2, 2, 3)};
  const struct {
    const char *layout, *refusal;
    Array       arrays[3];
  } files[] = {
    {"csr", NULL, {inRows, columns, {"indptr.npy", "<i4", "5,", VALUES(0, 2, 5, 6, 8)}}},
    {"csc",
     NULL,
     {{"data.npy", ">i8", "8,", VALUES(4, -2, -1, 5, 6, 3, 1, 7)},
      {"indices.npy", "<i8", "8,", VALUES(0, 1, 0, 1, 2, 3, 1, 3)},
      {"indptr.npy", "<i8", "5,", VALUES(0, 2, 4, 6, 8)}}},
    {"bsr",
     NULL,
     {{"data.npy", "<f8", "3, 2, 2", VALUES(4, -1, -2, 5, 0, 0, 0, 1, 6, 0, 3, 7)},
      {"indices.npy", "<i4", "3,", VALUES(0, 1, 1)},
      {"indptr.npy", "<i4", "3,", VALUES(0, 2, 3)}}},
    {"coo",
     NULL,
     {inRows, {"row.npy", "<i4", "8,", VALUES(0, 0, 1, 1, 1, 2, 3, 3)}, {"col.npy", "<i4", "8,", 8, columns.values}}},
    {"coo", NULL, {inRows, {"coords.npy", "<i4", "2, 8", VALUES(0, 0, 1, 1, 1, 2, 3, 3, 0, 1, 0, 1, 3, 2, 2, 3)}}},
    {"dia",
     NULL,
     {{"data.npy", "<f8", "4, 4", VALUES(-2, 0, 3, 9, 4, 5, 6, 7, 9, -1, 0, 0, 9, 9, 0, 1)},
      {"offsets.npy", "<i4", "4,", VALUES(-1, 0, 1, 2)}}},
    {"csr",
     "the pointer 9 is not one of 0 to 8",
     {inRows, columns, {"indptr.npy", "<i4", "5,", VALUES(0, 2, 5, 6, 9)}}},
    {"csr", "lacks its indptr.npy", {inRows, columns}},
  };

  PetscFunctionBeginUser;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) {
    const char *layout     = files[f].layout;
    const Array arrays[]   = {{"format.npy", f % 2 ? "<U3" : "|S3", "", VALUES(layout[0], layout[1], layout[2])},
                              {"shape.npy", "<i8", "2,", VALUES(4, 4)},
                              files[f].arrays[0],
                              files[f].arrays[1],
                              files[f].arrays[2]};
    const int   count      = arrays[4].name ? 5 : 4;
    Member      members[5] = {{0}};
    List        file       = {0};

    for (int k = 0; k < count; k++) {
      members[k].name = arrays[k].name;
      PetscCall(AppendArray(&arrays[k], &members[k].bytes));
    }
    PetscCall(Pack("zip", NULL, members, count, &file));
    if (files[f].refusal) PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, files[f].refusal));
    else PetscCall(ExpectSystem(layout, &file, (Choices){0}, 4, a, NULL));
    /* Whose contents no checksum keeps the fuzzer from changing. */
    PetscCall(Pack("ustar", NULL, members, count, &file));
    PetscCall(SaveSeed("numpy", &file));
    for (int k = 0; k < count; k++) PetscCall(ListClear(&members[k].bytes));
    PetscCall(ListClear(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

#if defined(HAVE_MATIO)
static matvar_t *CreateSparse(const char *name)
{
  mat_uint32_t rows[] = {0, 1, 0, 1, 2, 3, 1, 3}, starts[] = {0, 2, 4, 6, 8};
  double       values[] = {4, -2, -1, 5, 6, 3, 1, 7};
  mat_sparse_t sparse   = {.nzmax = 8, .ir = rows, .nir = 8, .jc = starts, .njc = 5, .ndata = 8, .data = values};

  return Mat_VarCreate(name, MAT_C_SPARSE, MAT_T_DOUBLE, 2, (size_t[]){4, 4}, &sparse, 0);
}

static matvar_t *CreateDense(const char *name, size_t rows, size_t columns, const double *values)
{
  return Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){rows, columns}, (void *)values, 0);
}

static matvar_t *CreateProblem(void)
{
  matvar_t *fields[] = {CreateDense("id", 1, 1, rhs), CreateDense("Zeros", 4, 4, byRows), CreateSparse("A"),
                        CreateDense("b", 4, 1, rhs), NULL};

  return Mat_VarCreate("Problem", MAT_C_STRUCT, MAT_T_STRUCT, 2, (size_t[]){1, 1}, (void *)fields, 0);
}

/* Frees the variables, which end with NULL. The file stays empty if matio lacks the version. */
static PetscErrorCode SaveVariables(enum mat_ft version, enum matio_compression compression,
                                    matvar_t *const variables[], List *file)
{
  mat_t *mat = Mat_CreateVer(SCRATCH, NULL, version);

  PetscFunctionBeginUser;
  file->count = 0;
  for (; *variables; variables++) {
    PetscCheck(!mat || !Mat_VarWrite(mat, *variables, compression), PETSC_COMM_SELF, PETSC_ERR_LIB,
               "matio cannot write");
    Mat_VarFree(*variables);
  }
  if (mat && !Mat_Close(mat)) PetscCall(TakeFile(SCRATCH, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatlab(void)
{
  const size_t many = 3000000;
  List         file = {0};
  double      *zeros;

  PetscFunctionBeginUser;
  PetscCall(SaveVariables(MAT_FT_MAT73, MAT_COMPRESSION_NONE, (matvar_t *[]){CreateProblem(), NULL}, &file));
  if (file.count) PetscCall(ExpectSystem("version 7.3", &file, (Choices){0}, 4, a, b));

  PetscCall(SaveVariables(MAT_FT_MAT5, MAT_COMPRESSION_ZLIB, (matvar_t *[]){CreateProblem(), NULL}, &file));
  PetscCall(ExpectSystem("Problem.A", &file, (Choices){0}, 4, a, b));
  PetscCall(ExpectRefusal(file.items, file.count - 1, 0, (Choices){0}, "cut short"));
  ((char *)file.items)[file.count - 1] ^= 1; /* the checksum */
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "damaged"));

  PetscCall(SaveVariables(MAT_FT_MAT5, MAT_COMPRESSION_NONE,
                          (matvar_t *[]){CreateSparse("K"), CreateDense("M", 4, 4, byColumns),
                                         CreateDense("f", 1, 4, rhs), CreateDense("B", 3, 2, byRows), NULL},
                          &file));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "pass -matrix_name with one of K, M"));
  PetscCall(ExpectSystem("K", &file, (Choices){.matrixName = "K"}, 4, a, b));
  PetscCall(ExpectSystem("M and f", &file, (Choices){.matrixName = "M", .rhsName = "f"}, 4, a, b));
  PetscCall(ExpectSystem("f", &file, (Choices){0}, 4, NULL, b));

  memset(file.items, 'x', 116);
  PetscCall(ExpectSystem("another header", &file, (Choices){.matrixName = "K"}, 4, a, b));
  PetscCall(SaveVariables(MAT_FT_MAT4, MAT_COMPRESSION_NONE,
                          (matvar_t *[]){CreateSparse("A"), CreateDense("b", 4, 1, rhs), NULL}, &file));
  PetscCall(ExpectSystem("version 4", &file, (Choices){0}, 4, a, b));
  PetscCall(SaveVariables(
    MAT_FT_MAT5, MAT_COMPRESSION_NONE,
    (matvar_t *[]){CreateDense("b", 4, 1, byRows), CreateDense("A", 4, 4, byRows), CreateProblem(), NULL}, &file));
  PetscCall(ExpectSystem("two systems", &file, (Choices){.matrixName = "Problem.A"}, 4, a, b));

  PetscCall(PetscCalloc1(many, &zeros));
  PetscCall(SaveVariables(MAT_FT_MAT5, MAT_COMPRESSION_ZLIB,
                          (matvar_t *[]){CreateDense("z", many, 1, zeros), CreateSparse("A"), NULL}, &file));
  PetscCall(PetscFree(zeros));
  PetscCall(ExpectRefusal(file.items, file.count, 0, (Choices){0}, "bomb"));
  PetscCall(ListClear(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

#define OCTAVE_SPARSE(name) \
  "# name: " name "\n# type: sparse matrix\n# nnz: 8\n# rows: 4\n# columns: 4\n1 1 4\n2 1 -2\n1 2 -1\n2 2 5\n3 3 " \
  "6\n4 3 3\n2 4 1\n4 4 7\n\n\n"
#define OCTAVE_RHS "# name: b\n# type: complex matrix\n# rows: 4\n# columns: 1\n (1,0)\n (2,0)\n (3,0)\n (4,0)\n\n\n"

/* What Octave, pandas and R write. */
static PetscErrorCode CheckTexts(void)
{
  const struct {
    const char        *text;
    const PetscScalar *a, *b;
    const char        *refusal;
  } cases[] = {
    {"# Created by Octave\n" OCTAVE_SPARSE("A") OCTAVE_RHS, a, b, NULL},
    {"# name: s\n# type: string\n# elements: 1\n# length: 2\nhi\n" OCTAVE_RHS OCTAVE_SPARSE("A"), NULL, b, NULL},
    {"# name: K\n# type: matrix\n# rows: 4\n# columns: 4\n 4 -1 0 0\n -2 5 0 1\n 0 0 6 0\n 0 0 3 7\n# name: t\n# type: "
     "scalar\nNaN\n",
     a, NULL, NULL},
    {OCTAVE_SPARSE("K") OCTAVE_SPARSE("M"), a, NULL, "pass -matrix_name with one of K, M"},
    {OCTAVE_SPARSE("K") "1 1 1\n", a, NULL, "has 9 lines, where 8 are due"},
    {"# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n", a, NULL, "save the file with -v7"},
    {",0\n0,1.0\n1,2\n2,3.0\n3,4.0\n", NULL, b, NULL},
    {"\"\",\"x\"\n\"1\",1\n\"2\",2\n\"3\",3\n\"4\",4\n", NULL, b, NULL},
    {"\t0\n0\t1\n1\t2\n2\t3\n3\t4\n", NULL, b, NULL},
    {"0\n1.0\n2.0\n3.0\n4.0\n", NULL, b, NULL},
    {",b\n0,1\n2,3\n1,2\n3,4\n", NULL, b, "does not count the lines"},
    {",0,1,2\n0,0,0,4\n1,0,1,-1\n2,1,0,-2\n3,1,1,5\n4,1,3,1\n5,2,2,6\n6,3,2,3\n7,3,3,7\n", a, NULL, NULL}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const List file = {.items = (void *)cases[k].text, .count = strlen(cases[k].text)};

    if (cases[k].refusal)
      PetscCall(ExpectRefusal(file.items, file.count, cases[k].a ? 0 : 4, (Choices){0}, cases[k].refusal));
    else PetscCall(ExpectSystem(cases[k].text, &file, (Choices){0}, 4, cases[k].a, cases[k].b));
    PetscCall(SaveSeed("table", &file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CheckDenseArrays());
  PetscCall(CheckTexts());
#if defined(HAVE_LIBARCHIVE)
  PetscCall(CheckCompression("gzip"));
  PetscCall(CheckCompression("bzip2"));
  PetscCall(CheckCompression("xz"));
  PetscCall(CheckNames());
  PetscCall(CheckPairs());
  PetscCall(CheckBombs());
  PetscCall(CheckScipy());
#else
  PetscCall(ExpectRefusal("PK\3\4", 4, 0, (Choices){0}, "built without libarchive"));
  PetscCall(ExpectRefusal("BZh9", 4, 0, (Choices){0}, "built without libarchive"));
#endif
#if defined(HAVE_MATIO)
  PetscCall(CheckMatlab());
#else
  PetscCall(ExpectRefusal("MATLAB 5.0 MAT-file", 19, 0, (Choices){0}, "built without matio"));
#endif
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
