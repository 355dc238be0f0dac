/* TYPE(name, PCCreate_T) and METHOD(name, KSPCreate_T) lines. */
