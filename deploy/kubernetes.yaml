# Two workers on an existing Kafka cluster. Set the image and the broker, and then:
#   kubectl create secret generic trussline --from-literal=TRUSSLINE_TOKEN=$(openssl rand -hex 16)
#   kubectl apply -f deploy/kubernetes.yaml
# SASL's username and password go in the same secret.
apiVersion: v1
kind: ConfigMap
metadata:
  name: trussline
data:
  TRUSSLINE_BROKER: kafka:9092
  TRUSSLINE_PARTITIONS: "12"
  # Without a shared store, a worker that gains a partition replays more of its log.
  # TRUSSLINE_CHECKPOINTS: s3://bucket/trussline
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: trussline
spec:
  serviceName: trussline
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: trussline
  template:
    metadata:
      labels:
        app.kubernetes.io/name: trussline
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: trussline:0.1.0
          envFrom:
            - configMapRef:
                name: trussline
            - secretRef:
                name: trussline
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
            - name: scratch
              mountPath: /tmp
      volumes:
        - name: scratch
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 5Gi
---
apiVersion: v1
kind: Service
metadata:
  name: trussline
spec:
  selector:
    app.kubernetes.io/name: trussline
  ports:
    - name: http
      port: 8470
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: trussline
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: trussline
