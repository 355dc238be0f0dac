repo:
  namespace: robustpc
