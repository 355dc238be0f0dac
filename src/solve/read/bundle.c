/* A tar or zip archive, unpacked by libarchive into one temporary file. No name in it is ever used as a path. */
#include "bundle.h"
#include <strings.h>
#if defined(HAVE_LIBARCHIVE)
  #include <archive.h>
  #include <archive_entry.h>
#endif

/* Archives within archives: a .npz in a .tar.gz is plausible, and a zip file can hold itself. */
#define DEEPEST_NESTING 2

bool IsBundle(const Input *in)
{
  return InputShows(in, 257, "ustar") || InputShows(in, 0, "PK\3\4");
}

#if defined(HAVE_LIBARCHIVE)
static bool IsProse(const Part *part, const char *extension)
{
  return !strcasecmp(part->stem, "README") || !strcasecmp(part->stem, "LICENSE") || !strcmp(extension, ".md") ||
         !strcmp(extension, ".pdf");
}

/* Returns false for what is never data: hidden files, which macOS adds, and PETSc's .info files. */
static bool NamePart(const char *path, Part *part)
{
  const char *base, *folder, *extension;

  (void)snprintf(part->name, sizeof(part->name), "%s", path + (strncmp(path, "./", 2) ? 0 : 2));
  HideControls(part->name);
  base        = strrchr(part->name, '/') ? strrchr(part->name, '/') + 1 : part->name;
  extension   = strrchr(base, '.') ? strrchr(base, '.') : "";
  part->place = (size_t)(base - part->name);
  memcpy(part->stem, base, strcspn(base, "."));
  for (folder = base - (base > part->name); folder > part->name && folder[-1] != '/';) folder--;
  part->namesFolder =
    folder < base && !strncmp(folder, base, (size_t)(base - folder - 1)) && base[base - folder - 1] == '.';
  part->mayBeRhs    = !IsProse(part, extension);
  part->mayBeMatrix = part->namesFolder || (part->mayBeRhs && !IsNameOfRhs(part->stem));
  return base[0] != '.' && strcmp(extension, ".info") != 0;
}

typedef struct {
  Input          *in;
  struct archive *archive;
  PetscErrorCode  code; /* of the Input, which has given its own message */
} Unpacking;

static la_ssize_t GiveBytes(struct archive *archive, void *context, const void **bytes)
{
  Unpacking *unpacking = context;
  Input     *in        = unpacking->in;
  size_t     count;

  if (!unpacking->code) unpacking->code = InputFill(in, 1);
  if (unpacking->code) return -1;
  count    = InputAvailable(in);
  *bytes   = in->bytes + in->next;
  in->next = in->end;
  return (la_ssize_t)count;
}

static PetscErrorCode CheckUnpacking(const Unpacking *unpacking, bool sound)
{
  const char *cause = archive_error_string(unpacking->archive);

  PetscFunctionBegin;
  PetscCall(unpacking->code);
  InputCheck(unpacking->in, sound, "the archive is damaged or cut short: %s",
             cause ? cause : "libarchive cannot unpack it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every member is unpacked, wanted or not: skipping one would expand it unmeasured. */
static PetscErrorCode SpoolMembers(Unpacking *unpacking, Bundle *bundle)
{
  struct archive       *archive = unpacking->archive;
  struct archive_entry *entry;
  char                  bytes[INPUT_CHUNK];

  PetscFunctionBegin;
  PetscCall(CheckUnpacking(unpacking, !archive_read_support_format_tar(archive) &&
                                        !archive_read_support_format_zip_streamable(archive) &&
                                        !archive_read_open(archive, unpacking, NULL, GiveBytes, NULL)));
  for (int status; (status = archive_read_next_header(archive, &entry)) != ARCHIVE_EOF;) {
    Part        part = {.start = bundle->spool.size};
    const char *path;

    /* It warns of names that the locale lacks. */
    PetscCall(CheckUnpacking(unpacking, status == ARCHIVE_OK || status == ARCHIVE_WARN));
    for (la_ssize_t count; (count = archive_read_data(archive, bytes, sizeof(bytes)));) {
      PetscCall(CheckUnpacking(unpacking, count > 0));
      PetscCall(SpoolAppend(bundle->in, &bundle->spool, bytes, (size_t)count));
    }
    part.size = bundle->spool.size - part.start;
    path      = archive_entry_pathname(entry);
    if (part.size && NamePart(path ? path : "unnamed", &part))
      PetscCall(ListAppend(&bundle->parts, &part, 1, sizeof(part)));
  }
  PetscCall(unpacking->code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnpackWithLibarchive(Input *in, Bundle *bundle)
{
  Unpacking      unpacking = {.in = in, .archive = archive_read_new()};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(unpacking.archive, PETSC_COMM_SELF, PETSC_ERR_MEM, "libarchive cannot start");
  code = SpoolMembers(&unpacking, bundle);
  (void)archive_read_free(unpacking.archive);
  PetscFunctionReturn(code);
}
#else
static PetscErrorCode UnpackWithLibarchive(Input *in, Bundle *bundle)
{
  PetscFunctionBegin;
  InputCheck(in, false,
             "this is a %s archive, and the program was built without libarchive; install that and build again",
             InputShows(in, 0, "PK") ? "zip or .npz" : "tar");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode BundleUnpack(Input *in, Bundle *bundle)
{
  PetscFunctionBegin;
  InputCheck(in, in->depth < DEEPEST_NESTING, "archives are nested more than %d deep; extract the matrix",
             DEEPEST_NESTING);
  bundle->in   = in;
  in->unplaced = true;
  PetscCall(SpoolCreate(in, &bundle->spool));
  SpoolUnlink(&bundle->spool);
  PetscCall(UnpackWithLibarchive(in, bundle));
  PetscCall(InputVerify(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Part *BundleFind(const Bundle *bundle, const char *name)
{
  const Part *parts = bundle->parts.items;

  for (size_t k = 0; k < bundle->parts.count; k++)
    if (!strcmp(parts[k].name, name)) return &parts[k];
  return NULL;
}

PetscErrorCode BundleOpen(Bundle *bundle, const Part *part)
{
  const Input *in = bundle->in;

  PetscFunctionBegin;
  PetscCall(InputDestroy(&bundle->member));
  PetscCall(PetscSNPrintf(bundle->memberName, sizeof(bundle->memberName), "%s, file %s", in->name, part->name));
  PetscCheck(!fseeko(bundle->spool.file, (off_t)part->start, SEEK_SET), PETSC_COMM_SELF, PETSC_ERR_FILE_READ,
             "cannot seek in a temporary file");
  PetscCall(InputCreate(bundle->memberName, bundle->spool.file, &bundle->member));
  bundle->member->left     = part->size;
  bundle->member->depth    = in->depth + 1;
  bundle->member->progress = in->progress;
  /* A member that is compressed itself gets only what the archive has left of the ratio. */
  bundle->member->ratio = fmax(1, in->ratio * fmin(1, (double)InputFileBytes(in) / (double)bundle->spool.size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BundleClear(Bundle *bundle)
{
  PetscFunctionBegin;
  PetscCall(InputDestroy(&bundle->member));
  PetscCall(ListClear(&bundle->parts));
  SpoolClear(&bundle->spool);
  PetscFunctionReturn(PETSC_SUCCESS);
}
