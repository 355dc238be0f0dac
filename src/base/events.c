#include "base/events.h"

PetscLogEvent RobustPC_Scale, RobustPC_Match, RobustPC_Order, RobustPC_Factor, RobustPC_Probe, RobustPC_Distribute,
  RobustPC_Solve;

PetscErrorCode EventsRegister(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("RobustPCScale", PC_CLASSID, &RobustPC_Scale));
  PetscCall(PetscLogEventRegister("RobustPCMatch", PC_CLASSID, &RobustPC_Match));
  PetscCall(PetscLogEventRegister("RobustPCOrder", PC_CLASSID, &RobustPC_Order));
  PetscCall(PetscLogEventRegister("RobustPCFactor", PC_CLASSID, &RobustPC_Factor));
  PetscCall(PetscLogEventRegister("RobustPCProbe", PC_CLASSID, &RobustPC_Probe));
  PetscCall(PetscLogEventRegister("RobustPCDistrib", PC_CLASSID, &RobustPC_Distribute));
  PetscCall(PetscLogEventRegister("RobustPCSolve", PC_CLASSID, &RobustPC_Solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}
