static const char help[] =
  "An option has its effect in every mode that uses it, and the diagnosis names it in the others.\n\n";

#include "support/suite.h"

/* Whether the diagnosis has a line "unused: -prefix_pc_T_<rest>". */
static PetscErrorCode ExpectUnused(const Type *type, const char *options, const char *rest, PetscBool expected)
{
  Mat         A;
  PC          pc;
  PetscViewer viewer;
  char       *text, line[256];
  size_t      size;
  PetscMPIInt rank;
  FILE       *stream = open_memstream(&text, &size);

  PetscFunctionBegin;
  Expect(stream, "There is no memory for the diagnosis");
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
  PetscCall(ExpectSetUp(pc));
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, stream, &viewer));
  PetscCall(RobustPCViewDiagnosis(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  Expect(!fclose(stream), "There is no memory for the diagnosis");
  PetscCall(PetscSNPrintf(line, sizeof(line), "unused: -%spc_%s_%s", ((PetscObject)pc)->prefix, type->name, rest));
  Expect(rank || Truth(strstr(text, line) != NULL) == expected, "\"%s\" should %sbe in:\n%s", line,
         expected ? "" : "not ", text);
  free(text);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnusedOverlap(const Type *type)
{
  const PetscBool alone = Truth(WorldSize() == 1);

  PetscFunctionBegin;
  PetscCall(ExpectUnused(type, " ", "", PETSC_FALSE));
  PetscCall(ExpectUnused(type, "-pc_T_parallel asm -pc_T_overlap 3", "overlap", alone));
  PetscCall(ExpectUnused(type, "-pc_T_parallel bjacobi -pc_T_overlap 3",
                         alone ? "overlap, with ranks=1\n" : "overlap, with parallel=bjacobi\n", PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnusedOwn(const Type *type)
{
  const struct {
    PCType      type;
    const char *option, *unused, *used;
  } modes[] = {{PCILUTP, "pivot_block", "permtol 0", "permtol 1"},
               {PCILUS, "steps", "solve substitution", "solve mr"},
               {PCAINV, "sweeps", "method fsai", "method alternating"},
               {PCMRSPAI, "pattern_power", "method global", "method least_squares"},
               {PCABLU, "subdomains", "split zero_diagonal", "split interface"},
               {PCBTIF, "sweeps", "inverse exact", "inverse mr"},
               {PCROBUST, "threads", "lfil 20", "droptol 0"}};
  char options[128];

  PetscFunctionBegin;
  for (int k = 0; k < 2 * LENGTH(modes); k++) {
    if (strcmp(type->name, modes[k / 2].type) != 0) continue;
    PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_T_%s %d -pc_T_%s", modes[k / 2].option,
                            strcmp(type->name, PCROBUST) ? 5 : 2, k % 2 ? modes[k / 2].unused : modes[k / 2].used));
    PetscCall(ExpectUnused(type, options, modes[k / 2].option, Truth(k % 2)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a huge threshold every pivot counts as zero, in blocks that are inverted and in those that have a local
   solver. */
static PetscErrorCode ZeroPivotInBlocks(const Type *type)
{
  const char *const blocks[] = {"-pc_T_block_size 5", "-pc_T_block_size 30",
                                "-pc_T_block_size 30 -bsor_sub_pc_type iluc"};
  Mat               A;

  PetscFunctionBegin;
  if (strcmp(type->name, PCBSOR) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  for (int k = 0; k < 2 * LENGTH(blocks); k++) {
    PC pc;

    PetscCall(
      TypeCreatePC(type, A, &pc, "%s -pc_T_shift_type none -pc_T_zeropivot %s", blocks[k / 2], k % 2 ? "1e3" : "1e-3"));
    PetscCall(PCSetUp(pc));
    Expect(pc->failedreason == (k % 2 ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR), "The set-up ends in %s",
           PCFailedReasons[pc->failedreason]);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In single precision the inverse is the same but for rounding, after a second set-up from the first too, and is what
   the user is given. */
static PetscErrorCode SingleInverse(const Type *type)
{
  Mat       A, M;
  PC        pc[2];
  Vec       b, x, y;
  PetscReal distance;

  PetscFunctionBegin;
  if (strcmp(type->name, PCMRSPAI) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2, &A));
  for (int k = 0; k < 2; k++)
    PetscCall(TypeCreatePC(type, A, &pc[k],
                           "-pc_T_reuse -pc_T_droptol 0 -pc_T_lfil -1 -pc_T_steps 2 -pc_T_precision %s",
                           k ? "single" : "double"));
  for (int setup = 0; setup < 2; setup++) {
    PetscCall(MatScale(A, 2.0));
    PetscCall(PCDistance(pc[1], pc[0], &distance));
    Expect(distance > 1e-12 && distance < 1e-6, "Single precision moves the inverse by %g", (double)distance);
  }
  PetscCall(RobustPCMRSPAICreateInverse(pc[1], &M));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(PCApply(pc[1], b, x));
  PetscCall(MatMult(M, b, y));
  PetscCall(RelativeDistance(x, y, &distance));
  Expect(distance < 1e-13, "The matrix is %g away from the apply", (double)distance);
  for (int k = 0; k < 2; k++) PetscCall(PCDestroy(&pc[k]));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"unused_overlap", UnusedOverlap, TAKES_PARALLEL},
                        {"unused_own", UnusedOwn, 0},
                        {"zero_pivot_in_blocks", ZeroPivotInBlocks, 0},
                        {"single_inverse", SingleInverse, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
