# See docs/deployment.md. PostgreSQL, Redis and the S3 store are yours to bring.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: egmlab
resources:
  - namespace.yaml
  - settings.yaml
  - migrate.yaml
  - web.yaml
  - workers.yaml
  - scheduler.yaml
images:
  - name: egmlab
    newName: registry.example.org/egmlab
