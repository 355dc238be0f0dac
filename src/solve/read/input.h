/* A file as a stream of bytes (input.c) or of lines, words and numbers (text.c). It never seeks, so a pipe will do. */
#pragma once

#include "../base/failure.h"
#include "../base/list.h"

/* The fuzzer's build divides the buffers by 2^BUFFER_SHIFT, so that short inputs reach their ends. */
#if !defined(BUFFER_SHIFT)
  #define BUFFER_SHIFT 0
#endif

/* docs/robustpc-solve.md states these limits. */
enum {
  LONGEST_LINE      = 1 << (20 - BUFFER_SHIFT), /* bytes: a file without line endings must not fill the memory */
  LONGEST_FILLER    = 8 << 20, /* bytes of comments and blank lines in a row: an endless stream of them must end */
  EXPANSION_RATIO   = 100,     /* that compressed data may keep up: matrices reach about 10, and bombs 1000 */
  EXPANSION_BURST   = 1 << 20, /* bytes by which it may run ahead of that, for the regular parts of a matrix */
  MOST_LINES_AHEAD  = 8,  /* among which a text must show its format: titles and a monitor's lines may come first */
  BYTES_A_NUMBER    = 32, /* the most that InputExpect() grants for a number: a double with all its digits */
  INPUT_CHUNK       = 1 << (16 - BUFFER_SHIFT), /* bytes read at once: more saves no time */
  LONGEST_SIGNATURE = 512                       /* bytes in which every format shows itself */
};

typedef struct {
  char     *text;
  long long number;
} HeldLine;

typedef struct Input Input;
struct Input {
  const char *name;
  FILE       *file;
  long long   left;                  /* bytes of the file that may yet be read */
  int         depth;                 /* the number of archives around it; within one, the file is the archive's */
  void (*progress)(long long bytes); /* may be NULL */

  unsigned char bytes[INPUT_CHUNK]; /* bytes[next..end) are decompressed and not yet consumed */
  size_t        next, end;
  long long     offset; /* of bytes[0] in the stream */

  /* compressed.c sets these. `decode` gives no bytes only at the end. */
  const char *compression;
  void       *decoder;
  PetscErrorCode (*decode)(Input *, unsigned char *to, size_t room, size_t *got);
  void (*stopDecoder)(void *decoder);
  long long packedBytes;                        /* that the decoder has taken */
  double    ratio, credit, mostCredit, granted; /* the last three are bytes that may yet be decompressed */

  bool      unplaced; /* what is checked now belongs to no line or byte */
  int       unit;     /* bytes in a code unit of the text: 1, 2 or 4; 0 for a binary file */
  bool      bigEndian, afterReturn;
  long long lineNumber, linesRead;
  HeldLine  held[MOST_LINES_AHEAD]; /* held[nextHeld..heldCount) have been looked at, but not taken */
  int       nextHeld, heldCount;
  char      line[LONGEST_LINE + 8]; /* in UTF-8, without its ending */

  char message[LONGEST_MESSAGE];
};

/* Refuses the file unless `condition` holds, with a message that names the file and the current line or byte. */
#define InputCheck(in, condition, ...) \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s", InputMessage(in, __VA_ARGS__))
const char *InputMessage(Input *, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A word quoted from a file must not command the terminal. */
void HideControls(char *text);

/* The Input takes over `file`, and closes it unless it is stdin. */
PetscErrorCode InputCreate(const char *name, FILE *file, Input **);
/* "-" is standard input. */
PetscErrorCode InputOpen(const char *path, Input **);
PetscErrorCode InputDestroy(Input **);

/* Before anything is consumed: if the first bytes show a compression, the Input gives unpacked bytes from now on. */
PetscErrorCode InputDecompress(Input *);
/* Makes `wanted` bytes available at bytes + next, or as many as are left. */
PetscErrorCode InputFill(Input *, size_t wanted);
/* Whether the available bytes have `magic` at `offset` from the next. */
bool InputShows(const Input *, size_t offset, const char *magic);
/* Consumes bytes until the list has `total`. */
PetscErrorCode InputGather(Input *, List *bytes, size_t total, const char *what);
/* Announces `count` numbers of `width` bytes that the data read so far calls for: they may compress as well as they
   like. */
void InputExpect(Input *, long long count, size_t width);
/* Reads a compressed file to its end, where the checksum is. */
PetscErrorCode InputVerify(Input *);

/* For a decoder: the file's own bytes, and the report that it has taken `packed` of them. */
PetscErrorCode InputReadRaw(Input *, unsigned char *to, size_t room, size_t *got);
void           InputEarn(Input *, size_t packed);

/* Those of the file itself that have been consumed. */
static inline long long InputFileBytes(const Input *in)
{
  return in->decode ? in->packedBytes : in->offset + (long long)in->next;
}

static inline size_t InputAvailable(const Input *in)
{
  return in->end - in->next;
}

/* Turns to reading text, in the encoding that the first bytes show. */
PetscErrorCode InputBeginText(Input *);
/* The next line that is neither blank nor a comment; NULL at the end. Comments are appended to `comments`, if given,
   while they fit. On the first call, a Matrix Market banner does not count as a comment. */
PetscErrorCode InputNextLine(Input *, char **line, char *comments, size_t size);
/* The same, but InputNextLine() will give the line again. It serves for the first MOST_LINES_AHEAD lines, before any is
   taken. */
PetscErrorCode InputLookAhead(Input *, char **line, char *comments, size_t size);

/* Cuts a line at blanks, up to a comment. Returns the number of words, of which the first `most` are stored. */
int SplitWords(char *line, char *words[], int most);
/* Whether the whole word is a decimal integer, or a real number as C or Fortran writes one. */
bool ParseInteger(const char *word, long long *value);
bool ParseReal(const char *word, double *value);
/* The same, refusing the file with the cause. A count is an integer that is not negative. */
PetscErrorCode InputCount(Input *, const char *word, const char *what, long long *value);
PetscErrorCode InputReal(Input *, const char *word, double *value);
