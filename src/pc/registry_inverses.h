/* TYPE(name, PCCreate_T) and METHOD(name, KSPCreate_T) lines. */
TYPE(PCILUS, PCCreate_ILUS)
TYPE(PCMRSPAI, PCCreate_MRSPAI)
TYPE(PCAINV, PCCreate_AINV)
