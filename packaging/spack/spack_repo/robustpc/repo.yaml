repo:
  namespace: robustpc
  api: v2.0
