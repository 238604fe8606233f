apiVersion: v1
kind: Namespace
metadata:
  name: egmlab
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# The site trusts X-Forwarded-For and X-Forwarded-Proto, so only the ingress controller and Prometheus may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: egmlab
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: egmlab}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {egmlab/may-connect: "true"}
      ports:
        - port: 8000
