/* TYPE(name, PCCreate_T) and METHOD(name, KSPCreate_T) lines. */
TYPE(PCILUM, PCCreate_ILUM)
TYPE(PCABLU, PCCreate_ABLU)
TYPE(PCABLUY, PCCreate_ABLUY)
