apiVersion: v1
kind: ConfigMap
metadata:
  name: egmlab
data:
  EGMLAB_URL: https://egmlab.example.org
  EGMLAB_S3_BUCKET: egmlab
  EGMLAB_S3_ENDPOINT: https://s3.example.org
