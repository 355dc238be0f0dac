/* Files that are compressed as a whole: gzip through zlib, so that it needs no optional library, and the others through
   libarchive. */
#include "input.h"
#include <zlib.h>
#if defined(HAVE_LIBARCHIVE)
  #include <archive.h>
#endif

/* Bytes of expansion that may be saved up: bzip2 takes in a whole block before it gives up to 46 MB. */
#define BLOCK_CREDIT (64 << 20)
#define PACKED_PIECE 4096 /* bytes handed to libarchive at once: each earns its expansion before it is unpacked */

typedef enum {
  GZIP,
  BZIP2,
  XZ,
  ZSTD,
  COMPRESS,
  UNCOMPRESSED
} Compression;

static const struct {
  const char *name, *magic, *unpacker;
} compressions[] = {{"gzip", "\x1f\x8b", "zcat"},
                    {"bzip2", "BZh", "bzcat"},
                    {"xz", "\3757zXZ", "xzcat"},
                    {"zstd", "\x28\xb5\x2f\xfd", "zstdcat"},
                    {"compress", "\x1f\x9d", "zcat"}};

typedef struct {
  unsigned char   packed[INPUT_CHUNK];
  size_t          next, end; /* in packed[] */
  z_stream        zlib;
  bool            insideMember;
  struct archive *archive;
} Decoder;

static Compression Recognise(const Input *in)
{
  int k = 0;

  while (k < UNCOMPRESSED && !InputShows(in, 0, compressions[k].magic)) k++;
  return (Compression)k;
}

static PetscErrorCode Refill(Input *in, Decoder *decoder)
{
  PetscFunctionBegin;
  if (decoder->next < decoder->end) PetscFunctionReturn(PETSC_SUCCESS);
  decoder->next = 0;
  PetscCall(InputReadRaw(in, decoder->packed, sizeof(decoder->packed), &decoder->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file may be several gzip members in a row, and padded with zeros. */
static PetscErrorCode Inflate(Input *in, unsigned char *to, size_t room, size_t *got)
{
  Decoder  *decoder = in->decoder;
  z_stream *z       = &decoder->zlib;

  PetscFunctionBegin;
  for (*got = 0; !*got;) {
    size_t packed;
    int    status;

    PetscCall(Refill(in, decoder));
    packed = decoder->end - decoder->next;
    if (!decoder->insideMember && (!packed || !decoder->packed[decoder->next])) break;
    z->next_in   = decoder->packed + decoder->next;
    z->avail_in  = (uInt)packed;
    z->next_out  = to;
    z->avail_out = (uInt)room;
    status       = inflate(z, Z_NO_FLUSH);
    InputCheck(in, status != Z_BUF_ERROR, "the gzip data ends early: the file is cut short");
    InputCheck(in, status == Z_OK || status == Z_STREAM_END, "the gzip data is damaged: %s",
               z->msg ? z->msg : zError(status));
    decoder->insideMember = status == Z_OK;
    if (!decoder->insideMember) (void)inflateReset(z);
    *got = room - z->avail_out;
    decoder->next += packed - z->avail_in;
    InputEarn(in, packed - z->avail_in);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(HAVE_LIBARCHIVE)
static la_ssize_t GivePacked(struct archive *archive, void *context, const void **bytes)
{
  Input   *in      = context;
  Decoder *decoder = in->decoder;
  size_t   count;

  if (Refill(in, decoder)) return -1;
  count  = PetscMin(decoder->end - decoder->next, PACKED_PIECE);
  *bytes = decoder->packed + decoder->next;
  decoder->next += count;
  InputEarn(in, count);
  return (la_ssize_t)count;
}

static PetscErrorCode CheckDecoded(Input *in, bool sound)
{
  const char *cause = archive_error_string(((Decoder *)in->decoder)->archive);

  PetscFunctionBegin;
  InputCheck(in, sound, "the %s data is damaged or cut short: %s", in->compression,
             cause ? cause : "libarchive cannot unpack it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecodeWithLibarchive(Input *in, unsigned char *to, size_t room, size_t *got)
{
  const la_ssize_t count = archive_read_data(((Decoder *)in->decoder)->archive, to, room);

  PetscFunctionBegin;
  PetscCall(CheckDecoded(in, count >= 0));
  *got = (size_t)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartLibarchive(Input *in, Compression compression)
{
  int (*const support[])(struct archive *) = {NULL, archive_read_support_filter_bzip2, archive_read_support_filter_xz,
                                              archive_read_support_filter_zstd, archive_read_support_filter_compress};
  struct archive       *archive = ((Decoder *)in->decoder)->archive = archive_read_new();
  struct archive_entry *entry;

  PetscFunctionBegin;
  PetscCheck(archive, PETSC_COMM_SELF, PETSC_ERR_MEM, "libarchive cannot start");
  /* Anything but ARCHIVE_OK means that it would run another program. */
  InputCheck(in, support[compression](archive) == ARCHIVE_OK,
             "this libarchive was built without %s; pipe the file through %s", in->compression,
             compressions[compression].unpacker);
  in->decode     = DecodeWithLibarchive;
  in->mostCredit = BLOCK_CREDIT;
  PetscCall(CheckDecoded(in, !archive_read_support_format_raw(archive) &&
                               !archive_read_open(archive, in, NULL, GivePacked, NULL) &&
                               !archive_read_next_header(archive, &entry)));
  PetscCall(CheckDecoded(in, archive_filter_count(archive) > 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode StartLibarchive(Input *in, Compression compression)
{
  PetscFunctionBegin;
  InputCheck(in, false,
             "this is compressed with %s, and the program was built without libarchive; pipe it through %s, or install "
             "libarchive and build again",
             in->compression, compressions[compression].unpacker);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static void StopDecoder(void *context)
{
  Decoder *decoder = context;

  (void)inflateEnd(&decoder->zlib);
#if defined(HAVE_LIBARCHIVE)
  (void)archive_read_free(decoder->archive);
#endif
}

PetscErrorCode InputDecompress(Input *in)
{
  Decoder    *decoder;
  Compression compression;

  PetscFunctionBegin;
  PetscCall(InputFill(in, LONGEST_SIGNATURE));
  compression = Recognise(in);
  if (compression == UNCOMPRESSED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&decoder));
  memcpy(decoder->packed, in->bytes, in->end);
  decoder->end    = in->end;
  in->end         = 0;
  in->compression = compressions[compression].name;
  in->decoder     = decoder;
  in->stopDecoder = StopDecoder;
  if (compression == GZIP) {
    PetscCheck(inflateInit2(&decoder->zlib, 16 + MAX_WBITS) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB,
               "zlib cannot start");
    in->decode = Inflate;
  } else PetscCall(StartLibarchive(in, compression));
  PetscCall(InputFill(in, LONGEST_SIGNATURE));
  InputCheck(in, Recognise(in) == UNCOMPRESSED, "this is compressed twice; decompress it once");
  PetscFunctionReturn(PETSC_SUCCESS);
}
