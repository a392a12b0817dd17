"""Equations as they are printed: the five studies, and other published kinds of model."""

STUDIES = {
    "sir": """
        S' = −(1−u) β S I / N        I' = (1−u) β S I / N − γ I        R' = γ I        R0 = (1−u) β / γ
        N = S + I + R""",
    "svir": """
        S' = δ + εR − βSI − ρS − μS        V' = ρS − θVI − μV
        I' = βSI + θVI − (γ+μ)I            R' = γI − (ε+μ)R
        R0 = δ(μβ + θρ) / (μ(ρ+μ)(γ+μ))""",
    "sv1v2ir": """
        S'  = α − βSI − σ1 S + δ1 V1 + δ2 V2 − μS
        V1' = σ1 S − (δ1+σ2+μ)V1           V2' = σ2 V1 − (δ2+μ)V2
        I'  = βSI − (γ+μ)I                 R'  = γI − μR
        R0 = βα(δ2+μ)(δ1+σ2+μ) / ((γ+μ) μ (μ² + (δ1+δ2+σ1+σ2)μ + (δ1+σ1+σ2)δ2 + σ1σ2))""",
    "ssbir": """
        S' = pΛ − (1−η)βSI − μS            Sb' = (1−p)Λ − β Sb I − μ Sb
        I' = (1−η)βSI + β Sb I − (ω+γ+μ)I  R'  = γI − μR
        R0 = Λβ((1−η)p + 1 − p) / (μ(ω+γ+μ))""",
    "scpuqr": """
        b = (1−v)(1−ρ)β.
        S'  = μ + γR − bS(C+U) − μS        C'  = bS(C+U) − (σ+δ+μ)C
        P'  = δ1 C − (α+μ+d)P              U'  = δ2 C − (θ+μ+d)U
        Qh' = rαP − (η+μ+d)Qh              Qi' = (1−r)αP + θU − (ω+μ+d)Qi
        R'  = σC + ηQh + ωQi − (γ+μ)R      R0  = b(θ+μ+d+δ2) / ((θ+μ+d)(σ+δ+μ))""",
}

IN_LATEX = {
    "sir": r"""\begin{align}
        \frac{dS}{dt} &= -(1-u)\beta \frac{SI}{N}, \label{eq:s} \\
        \frac{dI}{dt} &= \frac{(1-u)\beta S I}{N} - \gamma I, \nonumber \\
        \frac{dR}{dt} &= \gamma I.
        \end{align} where $N = S + I + R$.""",
    "svir": r"""\[ \begin{cases}
        \dot{S} = \delta + \varepsilon R - \beta SI - \rho S - \mu S \\ % births and deaths
        \dot V = \rho S - \theta VI - \mu V \\[4pt]
        \dot{I} = \beta SI + \theta VI \\ \quad - \left(\gamma + \mu\right) I \\
        \dot{R} = \gamma I - \left[\varepsilon + \mu\right] R
        \end{cases} \tag{1} \]""",
    "sv1v2ir": r"""\begin{equation} \left\{ \begin{array}{ll}
        \dfrac{\mathrm{d}S(t)}{\mathrm{d}t} &= \alpha - \beta S(t)I(t) - \sigma_1S(t) + \delta_1 V_1(t)
            + \delta_{2}V_{2}(t) - \mu S(t) \\
        \dfrac{\mathrm{d}V_1(t)}{\mathrm{d}t} &= \sigma_1 S(t) - (\delta_1+\sigma_2+\mu)V_1(t) \\
        \dfrac{\mathrm{d}V_{2}(t)}{\mathrm{d}t} &= \sigma_2V_1(t) - (\delta_2+\mu)V_2(t) \\
        \dfrac{\mathrm{d}I(t)}{\mathrm{d}t} &= \beta S(t) I(t) - (\gamma+\mu)I(t) \\
        \dfrac{\mathrm{d}R(t)}{\mathrm{d}t} &= \gamma I(t) - \mu R(t)
        \end{array} \right. \end{equation}""",
    "ssbir": r"""$$S' = p\Lambda - (1-\eta)\beta SI - \mu S$$
        $$S_b' = (1-p)\Lambda - \beta S_bI - \mu S_b$$
        $$I^{\prime} = (1-\eta)\beta \cdot S \cdot I + \beta S_{b} I - \big(\omega+\gamma+\mu\big)I$$
        $$\frac{d}{dt}R = \gamma\,I - \mu\,R$$""",
    "scpuqr": r"""\begin{aligned}
        \dot{S} &= \mu + \gamma R - (1-v)(1-\rho)\beta S(C+U) - \mu S \\
        \dot{C} &= (1-v)(1-\rho)\beta S(C+U) - (\sigma+\delta+\mu)C \\
        \dot{P} &= \delta_1C - (\alpha+\mu+d)P \\ \dot{U} &= \delta_2C - (\theta+\mu+d)U \\
        \dot{Q}_h &= r\alpha P - (\eta+\mu+d)Q_h \\
        \dot{Q_i} &= (1-r)\alpha P + \theta U - (\omega+\mu+d)Q_i \\
        \dot{R} &= \sigma C + \eta Q_h + \omega Q_{\text{i}} - (\gamma+\mu)R \end{aligned}""",
}

# Each with its infected compartments, and its flows as source>target, where ! marks an infection.
OTHERS = {
    "tuberculosis": (
        """𝑑𝑆/𝑑𝑡 = Λ − 𝛽𝑐𝑆𝐼/𝑁 − 𝜇𝑆,  (2.1)
        𝑑𝐸/𝑑𝑡 = 𝛽𝑐𝑆𝐼/𝑁 − 𝑝𝛽𝑐𝐸𝐼/𝑁 − (𝜇 + 𝑘)𝐸 + 𝜎𝛽𝑐𝑇𝐼/𝑁,  (2.2)
        𝑑𝐼/𝑑𝑡 = 𝑝𝛽𝑐𝐸𝐼/𝑁 + 𝑘𝐸 − (𝜇 + 𝑟 + 𝑑)𝐼,  (2.3)
        𝑑𝑇/𝑑𝑡 = 𝑟𝐼 − 𝜎𝛽𝑐𝑇𝐼/𝑁 − 𝜇𝑇.  (2.4)
        dengan 𝑁 = 𝑆 + 𝐸 + 𝐼 + 𝑇, 𝑐 = 0,5""",
        "E I",
        "S!E T!E E>I E>I I>T >S S> E> I> I> T>",
    ),
    "tuberculosis with relapse": (
        """S′ = π − λS − μS;  L′ = (1 − p)λS − (k + μ)L;  I′ = pλS + kL + ωR − (γ + μ + d)I
        R′ = γI − (ω + μ)R;  λ = βI/N;  N = S + L + I + R""",
        "L I R",
        "S!L S!I L>I I>R R>I >S S> L> I> I> R>",
    ),
    "dengue": (
        """dSh\ndt\n= μhNh − βhShIv/Nh − μhSh
        dIh\ndt\n= βhShIv/Nh − (μh + γh)Ih
        dRh\ndt\n= γhIh − μhRh
        dSv\ndt\n= A − βvSvIh/Nh − μvSv
        dIv\ndt\n= βvSvIh/Nh − μvIv""",
        "Ih Iv",
        "Sh!Ih Sv!Iv Ih>Rh >Sh >Sv Sh> Ih> Rh> Sv> Iv>",
    ),
    "SIDARTHE": (
        """Ṡ(t) = −S(t)(αI(t) + βD(t) + γA(t) + δR(t))
        İ(t) = S(t)(αI(t) + βD(t) + γA(t) + δR(t)) − (ε + ζ + λ)I(t)
        Ḋ(t) = εI(t) − (η + ρ)D(t)
        Ȧ(t) = ζI(t) − (θ + μ + κ)A(t)
        Ṙ(t) = ηD(t) + θA(t) − (ν + ξ)R(t)
        Ṫ(t) = μA(t) + νR(t) − (σ + τ)T(t)
        Ḣ(t) = λI(t) + ρD(t) + κA(t) + ξR(t) + σT(t)
        Ė(t) = τT(t)""",
        "I D A R T",
        "S!I I>D I>A I>H D>R D>H A>R A>T A>H R>T R>H T>H T>E",
    ),
    "cholera": (
        r"""\dot S = n(H - S) - a\frac{B}{K+B}S \\ \dot I = a\frac{B}{K+B}S - rI \\ \dot B = eI - mB""",
        "I B",
        "S!I >S >B S> I> B>",
    ),
    "cholera by two routes": (
        """S' = μN − β_W S W − β_I S I − μS;  I' = β_W S W + β_I S I − (γ + μ)I
        W' = αI − ξW;  R' = γI − μR;  N = S + I + R""",
        "I W",
        "S!I S!I I>R >S >W S> I> W> R>",
    ),
    "HIV": (
        """S' = Λ − β(I + ηT)S/N − μS;  I' = β(I + ηT)S/N − (τ + ρ + μ)I;  T' = τI − (σ + μ)T
        A' = ρI + σT − (μ + δ)A;  N = S + I + T + A""",
        "I T A",
        "S!I I>T I>A T>A >S S> I> T> A> A>",
    ),
    "HIV in the host": (
        "T' = s − d T − βTV;  I' = βTV − δI;  V' = p I − c V − βTV",
        "I V",
        "T!I >T >V T> I> V> V>",
    ),
    "Ross and Macdonald": (
        "x' = m a b y (1 − x) − r x;  y' = a c x (1 − y) − μ y",
        "x y",
        "!x !y x> y>",
    ),
    "asymptomatic cases and a count": (
        """S' = −βS(I + ηA)/N;  E' = βS(I + ηA)/N − σE;  I' = pσE − (γ + δ)I;  A' = (1 − p)σE − γA
        R' = γ(I + A);  D' = δI;  C' = pσE;  N = S + E + I + A + R""",
        "E I A",
        "S!E E>I E>A I>R A>R I>D >C",
    ),
    "logistic growth and saturation": (
        "S' = r S(1 − S/K) − βSI/(1 + αI);  I' = βSI/(1 + αI) − (μ + γ)I;  R' = γI − μR",
        "I",
        "S!I I>R >S I> R>",
    ),
    "seasons": (
        "S' = μ − β(t)SI − μS;  I' = β(t)SI − (γ + μ)I;  R' = γI − μR;  β(t) = β₀(1 + εcos(2πt))",
        "I",
        "S!I I>R >S S> I> R>",
    ),
}
