/* MATLAB's .mat files of versions 4 to 7.3, through matio. It wants a path and believes what headers claim, so it gets
   a copy whose compression has been checked, and a ceiling on memory. */
#include "arrays.h"
#include "formats.h"

/* Version 4 has no header. A variable begins with five words: a type below 2000, two sizes, whether it is complex, and
   the length of the name that follows, with its zero. */
static bool IsVersion4(const Input *in)
{
  for (int swapped = 0; swapped < 2 && InputAvailable(in) > 20; swapped++) {
    const Numbers words  = {.kind = 'u', .size = 4, .step = 4, .swapped = swapped, .parts = {in->bytes + in->next}};
    const double  length = NumberAt(&words, 0, 4);

    if (NumberAt(&words, 0, 0) < 2000 && NumberAt(&words, 0, 3) <= 1 && length >= 2 &&
        20 + length <= (double)PetscMin(InputAvailable(in), LONGEST_SIGNATURE) &&
        strnlen((const char *)in->bytes + in->next + 20, (size_t)length) == (size_t)length - 1)
      return true;
  }
  return false;
}

/* The header is any text, and then two bytes of version (1, or 2 for 7.3) and two of byte order; 0 if there is none. */
static int VersionInHeader(const Input *in)
{
  const bool little = InputShows(in, 126, "IM");

  if (!little && !InputShows(in, 126, "MI")) return 0;
  const unsigned char high = in->bytes[in->next + 124 + little], low = in->bytes[in->next + 125 - little];
  return !low && high <= 2 ? high : 0;
}

bool IsMatlab(const Input *in)
{
  return VersionInHeader(in) || IsVersion4(in) || InputShows(in, 0, "MATLAB 5.0 MAT");
}

#if defined(HAVE_MATIO)
  #include <matio.h>
  #include <sys/resource.h>
  #include <unistd.h>
  #include <zlib.h>

  #define FILE_HEADER    128         /* bytes, of which the last two show the byte order */
  #define WIDENING       8           /* MATLAB may store a double in one byte */
  #define LIBRARY_MEMORY (128 << 20) /* bytes that matio and HDF5 may take beside the data */

typedef struct {
  Input    *in;
  Spool     spool;
  double    unpacked; /* a bound on the bytes of data */
  z_stream  zlib;
  mat_t    *file;
  matvar_t *variable; /* the one at hand */
  List      parts;

  struct rlimit usualLimit;
  bool          limited;
} Workspace;

static char complaint[256]; /* matio's first, whose callback takes no context */

static void KeepComplaint(int level, char *message)
{
  if (!complaint[0] && level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL | MATIO_LOG_LEVEL_WARNING))
    (void)snprintf(complaint, sizeof(complaint), "%s", message);
}

/* Inflates the bytes only to count them and to reach the checksum, which matio does not. */
static PetscErrorCode CountInflated(Workspace *work, unsigned char *bytes, size_t count, int *status)
{
  z_stream     *z = &work->zlib;
  unsigned char discarded[INPUT_CHUNK];

  PetscFunctionBegin;
  z->next_in  = bytes;
  z->avail_in = (uInt)count;
  while (*status == Z_OK && z->avail_in) {
    z->next_out  = discarded;
    z->avail_out = sizeof(discarded);
    *status      = inflate(z, Z_NO_FLUSH);
    work->unpacked += (double)(sizeof(discarded) - z->avail_out);
    PetscCall(CheckUnpackedSize(work->in, work->unpacked));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies `count` bytes, or with a negative count all that are left. */
static PetscErrorCode CopyToSpool(Workspace *work, long long count, bool compressed)
{
  Input *in     = work->in;
  int    status = compressed ? inflateReset(&work->zlib) : Z_STREAM_END;

  PetscFunctionBegin;
  while (count) {
    size_t piece;

    PetscCall(InputFill(in, 1));
    piece = count < 0 ? InputAvailable(in) : PetscMin(InputAvailable(in), (size_t)count);
    InputCheck(in, piece || count < 0, "the file is cut short");
    if (!piece) break;
    in->next += piece;
    count -= (long long)piece;
    PetscCall(SpoolAppend(in, &work->spool, in->bytes + in->next - piece, piece));
    if (compressed) PetscCall(CountInflated(work, in->bytes + in->next - piece, piece, &status));
    else work->unpacked += (double)piece;
  }
  InputCheck(in, status == Z_STREAM_END, "a compressed variable is damaged");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From version 5, and before 7.3, which is HDF5, each variable follows two words: its type and its length. */
static PetscErrorCode CopyAndMeasure(Workspace *work)
{
  Input     *in   = work->in;
  const bool hdf5 = VersionInHeader(in) == 2, whole = hdf5 || IsVersion4(in);
  const bool swapped = InputShows(in, FILE_HEADER - 2, PetscBinaryBigEndian() ? "IM" : "MI");

  PetscFunctionBegin;
  PetscCheck(inflateInit(&work->zlib) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib cannot start");
  PetscCall(SpoolCreate(in, &work->spool));
  PetscCall(CopyToSpool(work, whole ? -1 : FILE_HEADER, false));
  for (;;) {
    double type, length;

    PetscCall(InputFill(in, 8));
    if (InputAvailable(in) < 8) break;
    const Numbers tag = {
      .kind = 'u', .size = 4, .step = 4, .swapped = swapped, .count = 2, .parts = {in->bytes + in->next}};

    type   = NumberAt(&tag, 0, 0);
    length = NumberAt(&tag, 0, 1);
    PetscCall(CopyToSpool(work, 8, false));
    PetscCall(CopyToSpool(work, (long long)length, type == MAT_T_COMPRESSED));
  }
  work->unpacked = hdf5 ? UnpackingAllowance(in) : WIDENING * work->unpacked;
  in->unplaced   = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an allocation beyond what the file can hold fail, where the system tells how much is in use. */
static void LimitMemory(Workspace *work)
{
  FILE         *status = fopen("/proc/self/status", "r");
  char          line[256];
  double        used = 0;
  struct rlimit limit;

  if (!status) return;
  while (fgets(line, sizeof(line), status))
    if (!strncmp(line, "VmData:", 7)) used = 1024 * strtod(line + 7, NULL);
  (void)fclose(status);
  if (used == 0 || getrlimit(RLIMIT_DATA, &work->usualLimit)) return;
  limit          = work->usualLimit;
  limit.rlim_cur = PetscMin(limit.rlim_cur, (rlim_t)(used + work->unpacked + LIBRARY_MEMORY));
  work->limited  = !setrlimit(RLIMIT_DATA, &limit);
}

static void RestoreMemory(Workspace *work)
{
  if (work->limited) (void)setrlimit(RLIMIT_DATA, &work->usualLimit);
  work->limited = false;
}

/* Replaces the variable at hand by the named one or, without a name, by the description of the next. */
static void Fetch(Workspace *work, const char *name)
{
  /* Where a sparse matrix has its size among its data. */
  const bool early = Mat_GetVersion(work->file) == MAT_FT_MAT4;

  Mat_VarFree(work->variable);
  LimitMemory(work);
  work->variable = name ? Mat_VarRead(work->file, name) : (early ? Mat_VarReadNext : Mat_VarReadNextInfo)(work->file);
  RestoreMemory(work);
}

static bool IsArrayOfNumbers(const matvar_t *variable)
{
  return variable && variable->rank == 2 && variable->dims && variable->class_type >= MAT_C_SPARSE &&
         variable->class_type <= MAT_C_UINT64;
}

static bool IsSingleStructure(const matvar_t *variable)
{
  return variable && variable->class_type == MAT_C_STRUCT && variable->rank == 2 && variable->dims &&
         variable->dims[0] == 1 && variable->dims[1] == 1 && variable->data;
}

/* Lists an array, or those in a structure under names like Problem.A. A structure's name begins its fields', which ends
   the recursion. */
static PetscErrorCode ListVariable(Workspace *work, matvar_t *variable, const char *prefix)
{
  Part part = {0};

  PetscFunctionBegin;
  if (!variable || !variable->name ||
      snprintf(part.name, sizeof(part.name), "%s%s%s", prefix, prefix[0] ? "." : "", variable->name) >= LONGEST_NAME)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (unsigned k = 0; IsSingleStructure(variable) && k < Mat_VarGetNumberOfFields(variable); k++)
    PetscCall(ListVariable(work, Mat_VarGetStructFieldByIndex(variable, k, 0), part.name));
  if (!IsArrayOfNumbers(variable)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(part.stem, variable->name, sizeof(part.stem)));
  part.place = strlen(part.name) - strlen(part.stem);
  PartSetShape(&part, (long long)variable->dims[0], (long long)variable->dims[1], variable->class_type == MAT_C_SPARSE);
  PetscCall(ListAppend(&work->parts, &part, 1, sizeof(part)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeValues(Input *in, const matvar_t *variable, const void *data, size_t count,
                                     Numbers *values)
{
  const enum matio_types     type     = variable->data_type;
  const mat_complex_split_t *split    = variable->isComplex ? data : NULL;
  const bool                 floating = type == MAT_T_SINGLE || type == MAT_T_DOUBLE,
             hasSign = type == MAT_T_INT8 || type == MAT_T_INT16 || type == MAT_T_INT32 || type == MAT_T_INT64;
  const size_t size  = Mat_SizeOf(type);

  PetscFunctionBegin;
  *values = (Numbers){.kind  = floating  ? 'f'
                               : hasSign ? 'i'
                                         : 'u',
                      .size  = size,
                      .step  = size,
                      .count = (long long)count,
                      .parts = {split ? split->Re : data, split ? split->Im : NULL}};
  InputCheck(in, !count || (size && size <= 8 && values->parts[0]), "the variable %s has no values", variable->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Numbers DescribeIndices(const mat_uint32_t *indices, size_t count)
{
  return (Numbers){.kind  = 'u',
                   .size  = sizeof(*indices),
                   .step  = sizeof(*indices),
                   .count = indices ? (long long)count : 0,
                   .parts = {indices}};
}

static PetscErrorCode AddVariable(Input *in, const matvar_t *variable, Contents *contents)
{
  const mat_sparse_t *sparse = variable->data;
  Numbers             values;

  PetscFunctionBegin;
  PetscCall(
    ContentsSetShape(in, contents, (long long)variable->dims[0], (long long)variable->dims[1], SYMMETRY_GENERAL));
  if (variable->class_type == MAT_C_SPARSE) {
    const Numbers starts = DescribeIndices(sparse->jc, sparse->njc), rows = DescribeIndices(sparse->ir, sparse->nir);

    PetscCall(DescribeValues(in, variable, sparse->data, sparse->ndata, &values));
    PetscCall(AddCompressedArrays(in, contents, &starts, &rows, &values, true, (long long[]){1, 1}));
  } else {
    PetscCall(DescribeValues(in, variable, variable->data,
                             variable->nbytes / PetscMax(Mat_SizeOf(variable->data_type), 1), &values));
    PetscCall(AddDenseArray(in, contents, &values, true));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadVariable(void *context, const Part *part, Contents *contents)
{
  Workspace *work = context;
  char       path[LONGEST_NAME], *rest;
  matvar_t  *variable;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(path, part->name, sizeof(path)));
  const char *outermost = strtok_r(path, ".", &rest);

  complaint[0] = 0;
  Fetch(work, outermost ? outermost : "");
  variable = work->variable;
  for (const char *field; IsSingleStructure(variable) && (field = strtok_r(NULL, ".", &rest));)
    variable = Mat_VarGetStructFieldByName(variable, field, 0);
  InputCheck(work->in, !complaint[0] && IsArrayOfNumbers(variable) && variable->data,
             "the variable %s is damaged, or larger than the file can hold: %s", part->name,
             complaint[0] ? complaint : "it has no data");
  PetscCall(AddVariable(work->in, variable, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWorkspace(Workspace *work, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(CopyAndMeasure(work));
  complaint[0] = 0;
  (void)Mat_LogInitFunc("robustpc-solve", KeepComplaint);
  work->file = Mat_Open(work->spool.path, MAT_ACC_RDONLY);
  SpoolUnlink(&work->spool);
  InputCheck(work->in, work->file, "matio cannot open it: %s",
             complaint[0] ? complaint : "it is damaged, or of version 7.3 while matio lacks HDF5");
  for (Fetch(work, NULL); work->variable; Fetch(work, NULL)) PetscCall(ListVariable(work, work->variable, ""));
  InputCheck(work->in, work->parts.count || !complaint[0], "the file is damaged: %s", complaint);
  PetscCall(ReadParts(work->in, &work->parts, "variable", ReadVariable, work, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatlab(Input *in, Contents *contents)
{
  Workspace      work = {.in = in};
  PetscErrorCode code;

  PetscFunctionBegin;
  contents->origin.format = "MATLAB";
  code                    = ReadWorkspace(&work, contents);
  Mat_VarFree(work.variable);
  if (work.file) (void)Mat_Close(work.file);
  (void)inflateEnd(&work.zlib);
  SpoolClear(&work.spool);
  PetscCall(ListClear(&work.parts));

  PetscFunctionReturn(code);
}
#else
PetscErrorCode ReadMatlab(Input *in, Contents *contents)
{
  PetscFunctionBegin;
  InputCheck(in, false,
             "this is a MATLAB file, and the program was built without matio; install that and build again, or write "
             "the matrix in Matrix Market format");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
