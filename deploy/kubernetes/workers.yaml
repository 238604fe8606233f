# A worker needs no probe: its pod ends if it dies, and the sweeper takes back a job that has gone silent.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: egmlab, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: egmlab, app.kubernetes.io/component: worker}
    spec:
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: egmlab:cpu
          imagePullPolicy: Always
          args: [worker, --queues, cpu, --processes, "2"]
          envFrom:
            - configMapRef: {name: egmlab}
            - secretRef: {name: egmlab}
          resources:
            requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 50Gi}
            limits: {memory: 8Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: home, mountPath: /var/lib/egmlab}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: home, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
# With no GPU, set its replicas to 0, and the other's queues to "cpu,gpu".
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gpu-worker
spec:
  replicas: 1
  strategy: {type: Recreate} # a second pod would wait for the first one's GPU
  selector:
    matchLabels: {app.kubernetes.io/name: egmlab, app.kubernetes.io/component: gpu-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: egmlab, app.kubernetes.io/component: gpu-worker}
    spec:
      terminationGracePeriodSeconds: 120
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: gpu-worker
          image: egmlab:cuda
          imagePullPolicy: Always
          args: [worker, --queues, gpu, --processes, "1"]
          envFrom:
            - configMapRef: {name: egmlab}
            - secretRef: {name: egmlab}
          resources:
            requests: {cpu: "2", memory: 8Gi, ephemeral-storage: 50Gi, nvidia.com/gpu: 1}
            limits: {memory: 16Gi, nvidia.com/gpu: 1}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: home, mountPath: /var/lib/egmlab}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: home, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
