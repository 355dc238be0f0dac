static const char help[] =
  "Every type tells its monitor how a set-up goes, and its tree accounts for every unknown.\n\n";

#include "support/suite.h"

typedef struct {
  int calls, ends, advances;
} Heard;

static PetscErrorCode Listen(PC pc, const char *stage, PetscReal done, void *context)
{
  Heard *heard = context;

  PetscFunctionBegin;
  Expect(!heard->ends && done <= 1.0, "The monitor was called after the end, or with a share of %g", (double)done);
  heard->calls++;
  heard->ends += !stage;
  heard->advances += stage && strcmp(stage, "factoring") == 0 && done > 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hear(const Type *type)
{
  Mat   A;
  PC    pc, other;
  Heard heard = {0};

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 20}, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_monitor :progress%d.txt", (int)WorldSize()));
  PetscCall(RobustPCSetMonitor(pc, Listen, &heard));
  PetscCall(ExpectSetUp(pc));
  Expect(heard.ends == 1 && heard.calls > 2, "The monitor heard %d calls and %d ends", heard.calls, heard.ends);
  if (WorldSize() == 1 && strstr(" frontal iluc ilutp ilus ", type->name))
    Expect(heard.advances > 2, "The factorization told of no advance");

  /* Another PC's set-up is not heard, and a monitor changes nothing. */
  PetscCall(TypeCreatePC(type, A, &other, "%s", ""));
  PetscCall(ExpectSetUp(other));
  PetscReal distance;
  PetscCall(PCDistance(pc, other, &distance));
  Expect(distance == 0.0, "The monitor changed the result");
  PetscCall(PCDestroy(&other));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  if (PetscGlobalRank) PetscFunctionReturn(PETSC_SUCCESS);

  char text[4096] = "";
  (void)snprintf(text, sizeof(text), "progress%d.txt", (int)WorldSize());
  FILE *file = fopen(text, "r");
  Expect(file, "The viewer wrote no file");
  while (fgets(text, sizeof(text), file)) Expect(strstr(text, type->name), "The viewer printed %s", text);
  (void)fclose(file);
  Expect(strstr(text, " MB  done"), "The viewer's last line is %s", text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTree(const Type *type)
{
  Mat             A;
  PC              pc;
  IS              sets[3];
  const PetscInt *parent, *eliminated, *size;
  PetscInt        count, total = 0;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 20}, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", ""));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCCreateTree(pc, &sets[0], &sets[1], &sets[2]));
  Expect(sets[0] || !strstr(" robust frontal ilum ", type->name), "There is no tree");
  if (sets[0]) {
    PetscCall(ISGetSize(sets[0], &count));
    PetscCall(ISGetIndices(sets[0], &parent));
    PetscCall(ISGetIndices(sets[1], &eliminated));
    PetscCall(ISGetIndices(sets[2], &size));
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt left = size[k] - eliminated[k];

      Expect(parent[k] < 0 ? left == 0 : parent[k] > k && left <= size[parent[k]],
             "What node %" PetscInt_FMT " leaves does not fit its parent", k);
      total += eliminated[k];
    }
    Expect(total == 400, "The tree eliminates %" PetscInt_FMT " of 400 unknowns", total);
  }
  for (int k = 0; k < 3; k++) PetscCall(ISDestroy(&sets[k]));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"monitor", Hear, 0}, {"tree", CheckTree, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    suffix: all
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
