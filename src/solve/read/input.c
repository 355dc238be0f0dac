/* Buffered bytes, with a limit on how far compressed data may expand. */
#include "input.h"
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>

void HideControls(char *text)
{
  for (; *text; text++)
    if (iscntrl((unsigned char)*text)) *text = '?';
}

const char *InputMessage(Input *in, const char *format, ...)
{
  char    cause[512], place[48] = "";
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof(cause), format, arguments);
  va_end(arguments);
  HideControls(cause);
  if (in->lineNumber) (void)snprintf(place, sizeof(place), ", line %lld", in->lineNumber);
  else if (!in->unit && (in->offset || in->next))
    (void)snprintf(place, sizeof(place), ", byte %lld", in->offset + (long long)in->next);
  (void)snprintf(in->message, sizeof(in->message), "%.900s%s: %s", in->name, in->unplaced ? "" : place, cause);
  return in->message;
}

PetscErrorCode InputCreate(const char *name, FILE *file, Input **in)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, in));
  memset(*in, 0, offsetof(Input, line));
  (*in)->name   = name;
  (*in)->file   = file;
  (*in)->left   = LLONG_MAX;
  (*in)->ratio  = EXPANSION_RATIO;
  (*in)->credit = (*in)->mostCredit = EXPANSION_BURST;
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
  if ((*in)->decoder) (*in)->stopDecoder((*in)->decoder);
  PetscCall(PetscFree((*in)->decoder));
  for (int k = 0; k < (*in)->heldCount; k++) PetscCall(PetscFree((*in)->held[k].text));
  if ((*in)->file != stdin && !(*in)->depth) (void)fclose((*in)->file);
  PetscCall(PetscFree(*in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void InputExpect(Input *in, long long count, size_t width)
{
  in->granted += (double)count * (double)PetscMin(width, BYTES_A_NUMBER);
}

PetscErrorCode InputReadRaw(Input *in, unsigned char *to, size_t room, size_t *got)
{
  PetscFunctionBegin;
  *got = fread(to, 1, (size_t)PetscMin((long long)room, in->left), in->file);
  in->left -= (long long)*got;
  InputCheck(in, !ferror(in->file), "cannot read it: %s", strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A leaky bucket stops bombs: each packed byte earns `ratio` unpacked ones, of which `mostCredit` can be saved up. */
void InputEarn(Input *in, size_t packed)
{
  in->packedBytes += (long long)packed;
  in->credit += in->ratio * (double)packed;
}

static PetscErrorCode PayForExpansion(Input *in, double unpacked)
{
  const double covered = PetscMin(unpacked, in->granted);

  PetscFunctionBegin;
  in->granted -= covered;
  in->credit = PetscMin(in->credit - (unpacked - covered), in->mostCredit);
  InputCheck(in, in->credit >= 0,
             "the data expands more than %d-fold, like a %s bomb; if the file is genuine, decompress it first",
             EXPANSION_RATIO, in->compression);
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
    PetscCall((in->decode ? in->decode : InputReadRaw)(in, in->bytes + in->end, sizeof(in->bytes) - in->end, &got));
    if (!got) break;
    if (in->decode) PetscCall(PayForExpansion(in, (double)got));
    in->end += got;
    if (in->progress) in->progress(in->offset + (long long)in->end);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool InputShows(const Input *in, size_t offset, const char *magic)
{
  return InputAvailable(in) >= offset + strlen(magic) && !memcmp(in->bytes + in->next + offset, magic, strlen(magic));
}

PetscErrorCode InputGather(Input *in, List *bytes, size_t total, const char *what)
{
  PetscFunctionBegin;
  while (bytes->count < total) {
    size_t count;

    PetscCall(InputFill(in, 1));
    count = PetscMin(InputAvailable(in), total - bytes->count);
    InputCheck(in, count, "the file ends within the %s", what);
    PetscCall(ListAppend(bytes, in->bytes + in->next, count, 1));
    in->next += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputVerify(Input *in)
{
  PetscFunctionBegin;
  if (!in->decode) PetscFunctionReturn(PETSC_SUCCESS);
  do {
    in->next = in->end;
    PetscCall(InputFill(in, 1));
  } while (InputAvailable(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
