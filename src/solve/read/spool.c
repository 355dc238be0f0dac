/* A temporary file, for the formats that cannot be read in one pass. What goes into it is held to the limit on
   expansion. */
#include "spool.h"
#include <errno.h>
#include <unistd.h>

/* Bytes beyond the ratio: no reader is there yet to vouch for the regular parts of a matrix. */
#define SPOOL_BURST (16 << 20)

PetscErrorCode SpoolCreate(Input *in, Spool *spool)
{
  const char *folder = getenv("TMPDIR");
  int         descriptor;

  PetscFunctionBegin;
  if (!folder || !folder[0]) folder = "/tmp";
  PetscCall(PetscSNPrintf(spool->path, sizeof(spool->path), "%s/robustpc-XXXXXX", folder));
  descriptor = mkstemp(spool->path);
  if (descriptor < 0) spool->path[0] = 0;
  else spool->file = fdopen(descriptor, "w+b");
  PetscCheck(spool->file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s: cannot unpack it into %s: %s; set TMPDIR",
             in->name, folder, strerror(errno));
  in->credit += SPOOL_BURST;
  in->mostCredit = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

double UnpackingAllowance(const Input *in)
{
  return SPOOL_BURST + in->ratio * (double)InputFileBytes(in);
}

PetscErrorCode CheckUnpackedSize(Input *in, double size)
{
  PetscFunctionBegin;
  InputCheck(in, size <= UnpackingAllowance(in),
             "the data expands more than %d-fold, like a compression bomb; if the file is genuine, unpack it or save "
             "it uncompressed",
             EXPANSION_RATIO);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolAppend(Input *in, Spool *spool, const void *bytes, size_t count)
{
  PetscFunctionBegin;
  spool->size += (long long)count;
  PetscCall(CheckUnpackedSize(in, (double)spool->size));
  PetscCheck(fwrite(bytes, 1, count, spool->file) == count && !fflush(spool->file), PETSC_COMM_SELF,
             PETSC_ERR_FILE_WRITE, "%s: cannot unpack it into a temporary file: %s; set TMPDIR", in->name,
             strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpoolUnlink(Spool *spool)
{
  if (spool->path[0]) (void)unlink(spool->path);
  spool->path[0] = 0;
}

void SpoolClear(Spool *spool)
{
  SpoolUnlink(spool);
  if (spool->file) (void)fclose(spool->file);
  spool->file = NULL;
}
