#include "input.h"
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>

const char *InputMessage(Input *in, const char *format, ...)
{
  char    cause[512], place[48] = "";
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof(cause), format, arguments);
  va_end(arguments);
  /* A word quoted from the file must not command the terminal. */
  for (char *c = cause; *c; c++)
    if (iscntrl((unsigned char)*c)) *c = '?';
  if (in->lineNumber) (void)snprintf(place, sizeof(place), ", line %lld", in->lineNumber);
  else if (!in->unit && (in->offset || in->next)) (void)snprintf(place, sizeof(place), ", byte %lld", in->offset + (long long)in->next);
  (void)snprintf(in->message, sizeof(in->message), "%.900s%s: %s", in->name, place, cause);
  return in->message;
}

PetscErrorCode InputCreate(const char *name, FILE *file, Input **in)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, in));
  memset(*in, 0, offsetof(Input, line));
  (*in)->name   = name;
  (*in)->file   = file;
  (*in)->credit = GZIP_BURST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputOpen(const char *path, Input **in)
{
  const bool standard = !strcmp(path, "-");
  FILE      *file     = standard ? stdin : fopen(path, "rb");

  PetscFunctionBegin;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s: cannot open it: %s", path, strerror(errno));
  PetscCall(InputCreate(standard ? "standard input" : path, file, in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputDestroy(Input **in)
{
  PetscFunctionBegin;
  if (!*in) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*in)->gzipped) (void)inflateEnd(&(*in)->zlib);
  if ((*in)->file != stdin) (void)fclose((*in)->file);
  PetscCall(PetscFree(*in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void InputExpect(Input *in, long long count, size_t width)
{
  in->granted += count * (long long)PetscMin(width, BYTES_A_NUMBER);
}

static PetscErrorCode ReadRaw(Input *in, unsigned char *to, size_t room, size_t *got)
{
  PetscFunctionBegin;
  *got = fread(to, 1, room, in->file);
  InputCheck(in, !ferror(in->file), "cannot read it: %s", strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A leaky bucket stops gzip bombs: each packed byte earns GZIP_RATIO unpacked ones, of which GZIP_BURST can be saved up. */
static PetscErrorCode PayForExpansion(Input *in, long long packed, long long unpacked)
{
  const long long covered = PetscMin(unpacked, in->granted);

  PetscFunctionBegin;
  in->granted -= covered;
  in->credit = PetscMin(in->credit + GZIP_RATIO * packed - (unpacked - covered), GZIP_BURST);
  InputCheck(in, in->credit >= 0, "the gzip data expands more than %d-fold, like a gzip bomb; if the file is genuine, decompress it first", GZIP_RATIO);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives no bytes only at the end. The file may be several gzip members in a row, and padded with zeros. */
static PetscErrorCode Inflate(Input *in, unsigned char *to, size_t room, size_t *got)
{
  z_stream *z = &in->zlib;

  PetscFunctionBegin;
  for (*got = 0; !*got;) {
    size_t packed = z->avail_in;
    int    status;

    if (!packed) {
      PetscCall(ReadRaw(in, in->packed, sizeof(in->packed), &packed));
      z->next_in  = in->packed;
      z->avail_in = (uInt)packed;
    }
    if (!in->insideMember && (!packed || !*z->next_in)) break;
    z->next_out  = to;
    z->avail_out = (uInt)room;
    status       = inflate(z, Z_NO_FLUSH);
    InputCheck(in, status != Z_BUF_ERROR, "the gzip data ends early: the file is cut short");
    InputCheck(in, status == Z_OK || status == Z_STREAM_END, "the gzip data is damaged: %s", z->msg ? z->msg : zError(status));
    in->insideMember = status == Z_OK;
    if (!in->insideMember) (void)inflateReset(z);
    *got = room - z->avail_out;
    PetscCall(PayForExpansion(in, (long long)(packed - z->avail_in), (long long)*got));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the first `count` bytes, read before they were known to be gzipped, to zlib. */
static PetscErrorCode BeginGzip(Input *in, size_t count)
{
  PetscFunctionBegin;
  memcpy(in->packed, in->bytes, count);
  in->zlib.next_in  = in->packed;
  in->zlib.avail_in = (uInt)count;
  PetscCheck(inflateInit2(&in->zlib, 16 + MAX_WBITS) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib cannot start");
  in->gzipped = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputFill(Input *in, size_t wanted)
{
  PetscFunctionBegin;
  while (InputAvailable(in) < wanted) {
    size_t got;

    memmove(in->bytes, in->bytes + in->next, InputAvailable(in));
    in->offset += (long long)in->next;
    in->end -= in->next;
    in->next = 0;
    if (in->gzipped) PetscCall(Inflate(in, in->bytes + in->end, sizeof(in->bytes) - in->end, &got));
    else PetscCall(ReadRaw(in, in->bytes + in->end, sizeof(in->bytes) - in->end, &got));
    if (!got) break;
    if (!in->gzipped && !in->offset && !in->end && got >= 2 && in->bytes[0] == 0x1f && in->bytes[1] == 0x8b) PetscCall(BeginGzip(in, got));
    else in->end += got;
    if (in->progress) in->progress(in->offset + (long long)in->end);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputVerify(Input *in)
{
  PetscFunctionBegin;
  if (!in->gzipped) PetscFunctionReturn(PETSC_SUCCESS);
  do {
    in->next = in->end;
    PetscCall(InputFill(in, 1));
  } while (InputAvailable(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
